package jobs

import (
	"fmt"
	"strings"

	"poisonlab/native/internal/devices"
	"poisonlab/shared/tensor"
)

// devicePool keeps devices open between turns, since opening a card compiles its kernels.
type devicePool struct {
	name string
	open func(name string) (tensor.Device, func(), error)
	idle chan openDevice // with room for one for each slot
	// broken hears of a device that failed, which a card does for the life of the process.
	broken func(error)
}

type openDevice struct {
	tensor.Device
	release func()
}

// check finds a device that is missing or wrong, before the first job does.
func (p *devicePool) check() error {
	return p.use(func(device tensor.Device) error {
		if strings.HasPrefix(p.name, cudaQueue) {
			return devices.SelfCheck(device)
		}
		return nil
	})
}

// use lends a device to do. After a panic, the next job gets a new one.
func (p *devicePool) use(do func(tensor.Device) error) (err error) {
	var device openDevice
	select {
	case device = <-p.idle:
	default:
		device.Device, device.release, err = p.open(p.name)
		if err != nil {
			return err
		}
	}
	returned := false
	defer func() {
		failure := device.Err()
		if failure != nil && strings.HasPrefix(p.name, cudaQueue) {
			p.broken(fmt.Errorf("%s failed, and cannot be used until this process is started again: %w", p.name, failure))
		}
		if returned && failure == nil {
			p.idle <- device
		} else {
			device.release()
		}
	}()
	err = do(device.Device)
	returned = true
	return err
}

func (p *devicePool) close() {
	for len(p.idle) > 0 {
		(<-p.idle).release()
	}
}
