// Package service answers the requests of the control socket. It owns no state.
package service

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"

	"bridged/control"
	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/config/portedit"
	"bridged/internal/daemon/settings"
	"bridged/internal/daemon/settings/stored"
	"bridged/internal/history"
)

// Control runs a function on the control plane's goroutine. It fails once that has stopped.
type Control func(func(*control.Bridge)) error

// ask gets an answer there.
func ask[Answer any](do Control, question func(*control.Bridge) (Answer, error)) (answer Answer, err error) {
	stopped := do(func(b *control.Bridge) { answer, err = question(b) })
	return answer, errors.Join(stopped, err)
}

// read serves a request that takes nothing there.
func read[Response any](do Control, get func(*control.Bridge) Response) func(rpc.None) (Response, error) {
	return func(rpc.None) (response Response, err error) {
		err = do(func(b *control.Bridge) { response = get(b) })
		return response, err
	}
}

// Service joins the parts that requests go to.
type Service struct {
	*Status
	Settings     *settings.Manager
	Reservations *stored.Reservations
	Events       *history.History
}

// Handler serves every endpoint of package rpc.
func (s *Service) Handler() http.Handler {
	mux := http.NewServeMux()
	rpc.GetStatus.Serve(mux, show(s.Status, func(v api.Snapshot) api.Status { return v.Status }))
	rpc.GetPorts.Serve(mux, show(s.Status, func(v api.Snapshot) api.Ports { return api.Ports{Ports: v.Ports} }))
	rpc.GetCache.Serve(mux, show(s.Status, func(v api.Snapshot) api.Cache { return v.Cache }))
	rpc.GetNeighbors.Serve(mux, show(s.Status, func(v api.Snapshot) api.Neighbors {
		return api.Neighbors{Neighbors: v.Neighbors, Lost: v.LostNeighbors}
	}))
	rpc.GetRoutes.Serve(mux, show(s.Status, func(v api.Snapshot) api.Routes { return api.Routes{Routes: v.Routes} }))
	rpc.GetReservations.Serve(mux, show(s.Status, func(v api.Snapshot) api.Reservations { return v.Reservations }))
	rpc.GetTopology.Serve(mux, func(rpc.None) (api.Topology, error) { return s.Topology() })
	rpc.GetMulticast.Serve(mux, read(s.Control, (*control.Bridge).Multicast))
	rpc.GetVLANs.Serve(mux, read(s.Control, func(b *control.Bridge) api.VLANs { return b.Report.VLANs() }))
	rpc.GetShortcuts.Serve(mux, read(s.Control, func(b *control.Bridge) api.Shortcuts { return b.Report.Shortcuts() }))
	rpc.GetEvents.Serve(mux, s.listEvents)
	rpc.FollowEvents.Stream(mux, s.followEvents)
	rpc.Capture.Stream(mux, s.capture)

	rpc.GetIsland.Serve(mux, s.surveyIsland)
	rpc.Find.Serve(mux, s.Control.find)
	rpc.RunTrace.Serve(mux, s.Control.trace)

	rpc.GetFDB.Serve(mux, s.listStations)
	rpc.FlushFDB.Serve(mux, s.flushStations)
	rpc.Leave.Serve(mux, s.Control.leave)
	rpc.Join.Serve(mux, s.Control.join)
	rpc.Reserve.Serve(mux, s.reserve)
	rpc.Unreserve.Serve(mux, s.unreserve)

	rpc.GetConfig.Serve(mux, s.showConfig)
	rpc.Reload.Serve(mux, func(rpc.None) (api.Reloaded, error) { return s.Reload() })
	rpc.AddPort.Serve(mux, s.portCommand(portedit.Add))
	rpc.SetPort.Serve(mux, s.portCommand(portedit.Set))
	rpc.RemovePort.Serve(mux, s.portCommand(portedit.Remove))
	return mux
}

func show[Part any](status *Status, pick func(api.Snapshot) Part) func(rpc.None) (Part, error) {
	return func(rpc.None) (Part, error) {
		view, err := status.Snapshot()
		return pick(view), err
	}
}

func (s *Service) showConfig(request api.ConfigRequest) (api.Config, error) {
	view, err := s.Snapshot()
	if err != nil {
		return api.Config{}, err
	}
	return s.Settings.Describe(request, view)
}

// Reload also ends the note about lost reservations, since the admin has seen to them.
func (s *Service) Reload() (api.Reloaded, error) {
	result, err := s.Settings.Reload()
	if err == nil {
		s.Reservations.Store(s.Control) // the settings may have taken some over
		s.Reservations.DismissLoss()
	}
	return result, err
}

func (s *Service) portCommand(verb portedit.Verb) func(api.PortRequest) (api.Reloaded, error) {
	return func(request api.PortRequest) (api.Reloaded, error) { return s.Settings.EditPort(verb, request) }
}

func (s *Service) listEvents(rpc.None) (api.Events, error) {
	events, _ := s.Events.After(0)
	return events, nil
}

// followEvents writes one document with the history, and then one for each batch of new events.
func (s *Service) followEvents(ctx context.Context, _ rpc.None, out io.Writer) error {
	var last uint64
	for {
		batch, grown := s.Events.After(last)
		if err := json.NewEncoder(out).Encode(batch); err != nil {
			return err
		}
		last += batch.Forgotten + uint64(len(batch.Events))
		select {
		case <-ctx.Done():
			return nil
		case <-grown:
		}
	}
}
