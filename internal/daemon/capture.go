package daemon

import (
	"context"
	"fmt"
	"io"

	"bridged/internal/admin/capture"
	"bridged/internal/api"
)

func (d *Daemon) capture(ctx context.Context, request api.CaptureRequest, out io.Writer) error {
	d.mu.Lock()
	open, err := d.portNamed(request.Port)
	d.mu.Unlock()
	if err != nil {
		return err
	}
	source, stop, err := d.plane.Capture(open.id)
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
			reported, err = missed, file.Missed(missed)
		}
	}
	return err
}
