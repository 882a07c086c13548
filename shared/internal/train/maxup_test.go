package train

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

// The shortcut must give gradients with the means and deviations of real noisy copies.
func TestLinearMaxUpHasTheGradientsOfNoisyCopies(t *testing.T) {
	const steps = 3000
	for _, loss := range []tensor.Loss{tensor.Logistic, tensor.Squared} {
		p := testkit.Linear(t, 3, 1, loss, 0)
		set := testkit.Stored(p, testkit.Blobs(testkit.Random(1), p, 6))
		recipe := Recipe{Batch: 6, Noise: []float64{0.5, 2, 1}}
		var samples [2][4][]float64
		for way := range samples {
			b := testkit.Must(openBatches(p, set, recipe, way == 1))(t)
			p.Device.Write(b.Theta, []float64{1, -0.5, 0.2, 0.3})
			for step := range steps {
				b.Differentiate(step, true)
				for j, g := range engine.Download(p.Device, b.Gradient) {
					samples[way][j] = append(samples[way][j], g)
				}
			}
			b.Close()
		}
		for j := range samples[0] {
			wantMean, wantDeviation := stat.MeanStdDev(samples[0][j], nil)
			mean, deviation := stat.MeanStdDev(samples[1][j], nil)
			if math.Abs(mean-wantMean) > 4*wantDeviation*math.Sqrt(2.0/steps) {
				t.Errorf("loss %d, parameter %d: the mean is %g, want %g", loss, j, mean, wantMean)
			}
			testkit.Near(t, "a deviation", deviation, wantDeviation, 0.08)
		}
	}
}
