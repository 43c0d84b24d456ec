// Package metrics exports a bridge's snapshot to Prometheus. Everything is read
// at scrape time, so metrics cost the workers nothing.
package metrics

import (
	"net/http"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"bridged/internal/api"
	"bridged/internal/counters"
)

// Handler serves the metrics of the snapshots that take returns.
func Handler(take func() (api.Snapshot, error)) http.Handler {
	registry := prometheus.NewRegistry()
	prometheus.WrapRegistererWithPrefix("bridged_", registry).MustRegister(
		collector{take}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// sample reports one series of a family.
type sample func(value float64, labels ...string)

func (report sample) withLabel(first string) sample {
	return func(value float64, labels ...string) { report(value, append([]string{first}, labels...)...) }
}

// family is a metric and the way to read its series from a snapshot.
type family struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
	read func(*api.Snapshot, sample)
	// A Desc does not give these back.
	name, help string
	labels     []string
}

func define(kind prometheus.ValueType, name, help string, read func(*api.Snapshot, sample), labels ...string) family {
	return family{
		desc:   prometheus.NewDesc(name, help, labels, nil),
		kind:   kind,
		read:   read,
		name:   name,
		help:   help,
		labels: labels,
	}
}

// ofBridge defines a family of one series.
func ofBridge(kind prometheus.ValueType, name, help string, read func(*api.Status) float64) family {
	return define(kind, name, help, func(s *api.Snapshot, report sample) { report(read(&s.Status)) })
}

// ofPorts defines a family whose first label is the port.
func ofPorts(kind prometheus.ValueType, name, help string, read func(*api.Port, sample), labels ...string) family {
	return define(kind, "port_"+name, help, func(s *api.Snapshot, report sample) {
		for i := range s.Ports {
			read(&s.Ports[i], report.withLabel(s.Ports[i].Name))
		}
	}, append([]string{"port"}, labels...)...)
}

func ofQueues(kind prometheus.ValueType, name, help string, read func(counters.Queue) float64) family {
	return ofPorts(kind, name, help, func(p *api.Port, report sample) {
		for pcp, queue := range p.Queues {
			report(read(queue), strconv.Itoa(pcp))
		}
	}, "pcp")
}

func ofBothWays(kind prometheus.ValueType, name, help string, read func(*api.Port) api.BothWays) family {
	return ofPorts(kind, name, help, func(p *api.Port, report sample) {
		report(float64(read(p).Received), "received")
		report(float64(read(p).Sent), "sent")
	}, "direction")
}

const (
	counter = prometheus.CounterValue
	gauge   = prometheus.GaugeValue
)

type collector struct{ take func() (api.Snapshot, error) }

func (collector) Describe(out chan<- *prometheus.Desc) {
	for _, f := range families {
		out <- f.desc
	}
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	snapshot, err := c.take()
	if err != nil {
		out <- prometheus.NewInvalidMetric(families[0].desc, err)
		return
	}
	for _, f := range families {
		f.read(&snapshot, func(value float64, labels ...string) {
			metric, err := prometheus.NewConstMetric(f.desc, f.kind, value, validLabels(labels)...)
			if err != nil {
				metric = prometheus.NewInvalidMetric(f.desc, err)
			}
			out <- metric
		})
	}
}

// validLabels spells out the bytes of a name that are not UTF-8, which an interface's need not be and a label must.
func validLabels(labels []string) []string {
	valid := slices.Clone(labels)
	for i, label := range labels {
		if !utf8.ValidString(label) {
			quoted := strconv.Quote(label)
			valid[i] = quoted[1 : len(quoted)-1]
		}
	}
	return valid
}
