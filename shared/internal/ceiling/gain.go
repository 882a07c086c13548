package ceiling

import (
	"math"
	"slices"

	"poisonlab/shared/tensor"
)

// gain is the supremum of a row's γ over some set of margins. By the envelope
// theorem its derivatives are those of γ at the peak.
type gain struct {
	value float64
	// byMargin has the derivative in each reference margin, and bySlope that in α.
	byMargin []float64
	bySlope  float64
}

// rowGains holds P and Q for one row at a time.
type rowGains struct {
	loss tensor.Loss
	// smoothing rounds the corner of the hinge's P, for the search.
	smoothing float64
	// margins is the input: one reference margin over each other class.
	margins     []float64
	free, wrong gain
}

func newRowGains(loss tensor.Loss, outputs int, smoothing float64) *rowGains {
	count := max(outputs-1, 1)
	return &rowGains{
		loss: loss, smoothing: smoothing, margins: make([]float64, count),
		free: gain{byMargin: make([]float64, count)}, wrong: gain{byMargin: make([]float64, count)},
	}
}

// load sets the margins from a row's logits.
func (r *rowGains) load(logits []float64, class int) {
	if len(logits) == 1 {
		r.margins[0] = sign(class) * logits[0]
		return
	}
	for n := range r.margins {
		r.margins[n] = logits[class] - logits[other(class, n)]
	}
}

// sign is a class of two as ±1.
func sign(class int) float64 { return float64(2*class - 1) }

// other returns the nth of the classes besides the given one.
func other(class, n int) int {
	if n >= class {
		return n + 1
	}
	return n
}

// compute sets free and wrong from the margins.
func (r *rowGains) compute(alpha float64) {
	m := r.margins[0]
	switch r.loss {
	case tensor.CrossEntropy:
		r.computeClasses()
	case tensor.Hinge:
		// γ rises up to t = 1, where −ℓ′ may be anything in [0, 1], and then falls.
		value, slope := plus(1-m, r.smoothing)
		r.free.set(value-alpha, -slope, -1)
		r.wrong.set(-m, -1, 0)
	case tensor.SquaredHinge:
		t := min((1+m)/2-alpha/4, 1)
		r.peakAt(t, 2*(1-t), 2, alpha)
	case tensor.Exponential:
		// γ′ = 0 where v = 1 + m − t has v·eᵛ = α·e^(1+m).
		t := 1 + m
		if alpha > 0 {
			t -= omega(math.Log(alpha) + t)
		}
		r.peakAt(t, math.Exp(-t), 1, alpha)
	default:
		t := logisticPeak(m, alpha)
		r.peakAt(t, 1/(1+math.Exp(t)), 0.5, alpha)
	}
}

func (g *gain) set(value, byMargin, bySlope float64) {
	g.value = value
	g.byMargin[0] = byMargin
	g.bySlope = bySlope
}

// peakAt fills in both gains, given γ's only peak t, and −ℓ′ there and at 0.
func (r *rowGains) peakAt(t, steepness, steepnessAtZero, alpha float64) {
	m := r.margins[0]
	r.free.set(steepness*(t-m)-alpha*t, -steepness, -t)
	if t <= 0 {
		r.wrong.set(r.free.value, -steepness, -t)
	} else {
		r.wrong.set(-steepnessAtZero*m, -steepnessAtZero, 0)
	}
}

// computeClasses is compute for the cross-entropy. With m₁ the least margin,
//
//	P = 𝒲(Σ e^(−1−mₖ)),   Q = 𝒲(½·e^(m₁/2 − 1)·Σ over k ≠ 1 of e^(−mₖ)) − m₁/2
//
// unless P's own peak, m₁ + 1 + P, is a mistake already. Then Q is P.
func (r *rowGains) computeClasses() {
	least := slices.Index(r.margins, slices.Min(r.margins))
	least = max(least, 0) // a NaN, which the values below carry on
	m := r.margins[least]
	// rest is Σ e^(m₁ − mₖ) over the others. It starts above 0 to have a logarithm.
	rest := math.SmallestNonzeroFloat64
	terms := r.wrong.byMargin
	for k, margin := range r.margins {
		terms[k] = math.Exp(m - margin)
		if k != least {
			rest += terms[k]
		}
	}
	p := omega(math.Log1p(rest) - m - 1)
	r.free.value = p
	for k, term := range terms {
		r.free.byMargin[k] = -p / (1 + p) * term / (1 + rest)
	}
	if m+1+p <= 0 {
		r.wrong.value = p
		copy(r.wrong.byMargin, r.free.byMargin)
		return
	}
	w := omega(math.Log(rest) - math.Ln2 - m/2 - 1)
	r.wrong.value = w - m/2
	for k, term := range terms {
		r.wrong.byMargin[k] = -w / (1 + w) * term / rest
	}
	r.wrong.byMargin[least] = -0.5 / (1 + w)
}

// logisticPeak returns the t at which the logistic loss's γ is greatest. As a
// function of σ(−t), γ is concave, so that is the one root of
//
//	t + α·eᵗ − (1 − α)·e⁻ᵗ = m + 1 − 2α
func logisticPeak(m, alpha float64) float64 {
	right := m + 1 - 2*alpha
	rising, falling, side := alpha, 1-alpha, 1.0
	if right < rising-falling {
		// The root is negative. Solve the mirror image.
		right, rising, falling, side = -right, falling, rising, -1
	}
	// Neither t nor rising·eᵗ can pass right + falling, which gives a start just above the root.
	t := right + falling
	if rising > 0 {
		t = min(t, math.Log(t/rising))
	}
	const mostSteps, overflow = 20, 700
	if t > overflow {
		return side * t
	}
	for range mostSteps {
		// Halley's method triples the digits, so after a step of 1e-4 the error is 1e-12.
		e := math.Exp(t)
		up, down := rising*e, falling/e
		excess, slope := t+up-down-right, 1+up+down
		step := excess / (slope - excess*(up-down)/(2*slope))
		t -= step
		if math.Abs(step) < 1e-4 {
			break
		}
	}
	return side * t
}

// omega is Wright's ω(u) = 𝒲(eᵘ). With α = 0 the logistic peak has e⁻ᵗ = ω(−1 − m).
func omega(u float64) float64 { return math.Exp(-logisticPeak(-1-u, 0)) }

// plus returns max(x, 0) and its slope, with the corner replaced by a parabola on ±width.
func plus(x, width float64) (value, slope float64) {
	switch {
	case x >= width:
		return x, 1
	case x <= -width:
		return 0, 0
	default:
		return (x + width) * (x + width) / (4 * width), (x + width) / (2 * width)
	}
}
