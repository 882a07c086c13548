package train

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

// The sample must have the whole set's Hessian, masses and class weights included, and
// lead the device to the host's minimiser.
func TestASampleStandsForTheWholeHessian(t *testing.T) {
	p := testkit.Linear(t, 2, 3, tensor.CrossEntropy, 1e-3)
	p.ClassWeights = engine.ClassWeights{1, 2, 0.5}
	random := testkit.Random(1)
	points := testkit.Blobs(random, p, sampleRatio*samplePoints)
	for i := range points.Labels {
		points.Weights = append(points.Weights, float64(1+i%5))
	}
	set := testkit.Stored(p, points)
	want := testkit.Must(p.Linear(set).Fit(linear.Options{}))(t)

	c := testkit.Must(OpenConvex(p, set))(t)
	defer c.Close()
	got := testkit.Must(c.Fit(progress.Monitor{}, make([]float64, p.Net.Size), 0, nil))(t)
	if distance := floats.Distance(got.Theta, want.Theta, 2); distance > 1e-6 || got.Stopped != Converged || got.Steps <= firstSample {
		t.Errorf("%s after %d steps, %g from the minimiser", got.Stopped, got.Steps, distance)
	}

	c.takeSample()
	defer c.dropSample()
	v, exact := testkit.Normal(random, p.Net.Params, 1), make([]float64, p.Net.Params)
	p.Linear(set).Hessian(want).Multiply(exact, v)
	product := c.arena.Wide(len(v))
	c.sampled.multiply(product, c.arena.Upload(v))
	if miss := floats.Distance(engine.Download(p.Device, product), exact, 2); miss > 0.05*floats.Norm(exact, 2) {
		t.Errorf("the sample's product misses by %g in %g", miss, floats.Norm(exact, 2))
	}
}
