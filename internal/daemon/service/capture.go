package service

import (
	"context"
	"fmt"
	"io"

	"bridged/internal/admin/capture"
	"bridged/internal/api"
)

func (s *Status) capture(ctx context.Context, request api.CaptureRequest, out io.Writer) error {
	port, err := s.Ports().Named(request.Port)
	if err != nil {
		return err
	}
	source, stop, err := s.Plane.Capture(port.ID)
	if err != nil {
		return fmt.Errorf("%s: %w", request.Port, err)
	}
	defer stop()
	file, err := capture.NewWriter(out, request.Port)
	for reported := uint64(0); err == nil; {
		select {
		case <-ctx.Done():
			return nil
		case <-source.Ended:
			return nil
		case frame := <-source.Frames:
			err = file.Write(frame, len(frame.Bytes))
		}
		if missed := source.Missed.Load(); err == nil && missed != reported && len(source.Frames) == 0 {
			reported = missed
			err = file.Missed(missed)
		}
	}
	return err
}
