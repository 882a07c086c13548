package jobs

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

type liveWorker struct {
	protocol.Worker
	memory int64 // for one job; 0 means no limit
}

func liveWorkers(ctx context.Context, db database) (workers []liveWorker, err error) {
	err = db.query(ctx, func(row scanner) error {
		var w liveWorker
		err := row.Scan(&w.Name, &w.Device, &w.Slots, &w.memory)
		workers = append(workers, w)
		return err
	}, `SELECT name, device, slots, memory FROM workers WHERE expiry > `+db.clock()+` ORDER BY name, device`)
	return workers, err
}

// Offer says what the lab can run now.
func (q *Queue) Offer(ctx context.Context) (protocol.Server, error) {
	offer := protocol.Server{Protocol: protocol.Version, Version: q.config.Version, Choices: map[string][]string{}, Workers: []protocol.Worker{}}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[experiment.Spec]()) {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if choices := experiment.Choices(key); len(choices) > 0 {
			offer.Choices[key] = choices
		}
	}
	offer.Choices["data"] = q.config.Library.AtHand()

	workers, err := liveWorkers(ctx, q.db)
	if err != nil {
		return offer, err
	}
	devices := []string{"auto", cpuQueue}
	for _, w := range workers {
		offer.Workers = append(offer.Workers, w.Worker)
		if !slices.Contains(devices, w.Device) {
			devices = append(devices, w.Device)
		}
	}
	offer.Choices["device"] = devices

	counts, err := q.Counts(ctx)
	offer.Queued, offer.Running = counts[protocol.Queued], counts[protocol.Running]
	return offer, err
}
