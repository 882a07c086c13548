package experiment

import (
	"math"
	"slices"
	"time"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/stage/poisoning"
)

const (
	// A Snapshot has this many points of at most snapshotWidth features, or this many images.
	snapshotPoints = 2000
	snapshotWidth  = 16
	snapshotImages = 8
	// snapshotPeriod spaces out snapshots of large problems, which cost a copy
	// of the poison from the device.
	snapshotPeriod = 2 * time.Second
)

// poisonView makes the events that show an attack's poison.
type poisonView struct {
	recorder *recorder
	attacked stage.Learner
	// steps is the most that the attack takes.
	steps int
}

func newPoisonView(r *recorder, attacked stage.Learner, steps int) *poisonView {
	return &poisonView{r, attacked, steps}
}

// narrow reports whether the points are few enough numbers to show as they are.
func (v *poisonView) narrow() bool {
	return !v.attacked.Data.IsImage() && v.attacked.Data.Train.Width <= snapshotWidth
}

func (v *poisonView) count() int {
	if v.narrow() {
		return snapshotPoints
	}
	return snapshotImages
}

// watch returns the attack's Watch, or nil if there is nothing to show.
func (v *poisonView) watch() func(int, func(int) dataset.Points) {
	if !v.attacked.Watched || !v.attacked.Data.IsImage() && !v.narrow() {
		return nil
	}
	var next time.Time
	return func(step int, fetch func(int) dataset.Points) {
		if v.attacked.Float64 || time.Now().After(next) {
			v.recorder.emit(Event{Kind: EventPoison, Step: step, Poison: v.snapshot(fetch(v.count()))})
			next = time.Now().Add(snapshotPeriod)
		}
	}
}

func (v *poisonView) finalEvent(poison poisoning.Poison) Event {
	step := v.steps
	if poison.Residuals != nil {
		step = len(poison.Residuals) - 1
	}
	return Event{Kind: EventPoison, Step: step, Poison: v.snapshot(poison.Points)}
}

// snapshot shows the poison's first points. For a wide table it has labels only.
func (v *poisonView) snapshot(poison dataset.Points) *Snapshot {
	data, shown := v.attacked.Data, stage.First(poison, v.count())
	snapshot := &Snapshot{Shape: data.Shape}
	if !engine.Finite(shown.Values...) || !engine.Finite(shown.Labels...) {
		return snapshot
	}
	snapshot.Labels, snapshot.Weights = slices.Clone(shown.Labels), shown.Weights
	switch {
	case data.IsImage():
		lower, upper := data.Range()
		for image := range slices.Chunk(shown.Values, shown.Width) {
			snapshot.Pixels = appendPixels(snapshot.Pixels, image, lower, upper)
		}
	case v.narrow():
		snapshot.Values = slices.Clone(shown.Values)
	}
	return snapshot
}

// appendPixels appends an image as bytes, stretched to fit if it leaves the valid range.
func appendPixels(pixels []byte, image, lower, upper []float64) []byte {
	const narrowest = 1e-12
	shares := make([]float64, len(image))
	for j, x := range image {
		shares[j] = (x - lower[j]) / max(upper[j]-lower[j], narrowest)
	}
	darkest, brightest := min(slices.Min(shares), 0), max(slices.Max(shares), 1)
	for _, share := range shares {
		pixels = append(pixels, byte(math.Round(255*(share-darkest)/(brightest-darkest))))
	}
	return pixels
}
