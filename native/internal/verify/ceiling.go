package verify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// ceilingChecker checks a ceiling, its gate and its proofs.
type ceilingChecker struct{ *checker }

// trusted is the rows that a ceiling is about, as the trained layer sees them.
type trusted struct {
	points
	test points
	// classes is 0 for regression, and classWeights has the loss's factor for each.
	classes      int
	classWeights []float64
	// slack is how far, relatively, the pipeline's features may be from these.
	slack float64
}

// ceiling proves a folder's ceiling afresh. From the folder it takes only the gate,
// the reference weights and the multipliers, for any of which the proof is valid.
func (c ceilingChecker) ceiling(ctx context.Context) error {
	claim := c.Result.Ceiling
	switch {
	case claim == nil && c.Gate == nil:
		return nil
	case claim == nil:
		return errors.New("the result has no ceiling for its gate")
	case c.Gate == nil || c.Reference == nil || c.Proof == nil:
		return fmt.Errorf("%s, %s or %s is missing", runfolder.GateFile, runfolder.ReferenceFile, runfolder.ProofFile)
	case c.Result.Spec.Model != "linear" && !c.Result.Spec.Frozen:
		return errors.New("a whole network has no ceiling")
	case !(claim.Budget >= 0 && claim.WeightDecay >= 0) || len(claim.Proofs) == 0:
		return errors.New("the ceiling lacks a budget, a weight decay or a proof")
	}
	rows, err := c.trustedRows(ctx)
	if err != nil {
		return err
	}
	if err := c.checkGate(rows); err != nil {
		return err
	}
	c.compare("ceiling.rows", experiment.Number(claim.Rows), math.Floor(claim.Budget*rows.Mass()*(1+1e-12)), 0)

	// proven has what the proofs give with no allowance for rounding, and loose with ample.
	proven, loose := unproven(rows.classes), unproven(rows.classes)
	for n, named := range claim.Proofs {
		q, err := c.inequality(ctx, rows, named.Goal, n == 0)
		if err != nil {
			return fmt.Errorf("the %.20s proof: %w", named.Goal, err)
		}
		room := (rounding + rows.slack) * q.size
		c.compare("ceiling.allowance: "+named.Goal, named.Allowance, q.allowance, room)
		q.lower(proven, rows, q.allowance-rows.slack*q.size)
		q.lower(loose, rows, q.allowance+room)
	}
	for n, figure := range figuresOf(claim.Mistakes, rows.classes) {
		c.add(Check{
			Name: "ceiling." + figure.name, Passed: float64(figure.value) >= proven[n]-1e-12 && float64(figure.value) <= loose[n]*(1+1e-6),
			Recorded: figure.value, Found: experiment.Number(proven[n]), Tolerance: experiment.Number(loose[n] - proven[n]),
		}, "the saved proofs give another figure")
	}
	return c.ceilingContext(ctx, rows)
}

func (c ceilingChecker) trustedRows(ctx context.Context) (trusted, error) {
	rows := trusted{points: c.train, test: c.test, classes: len(c.data.Classes)}
	rows.classWeights = slices.Repeat([]float64{1}, rows.classes)
	copy(rows.classWeights, c.victim.classWeights)
	if !c.Result.Spec.Frozen {
		return rows, nil
	}
	rows.slack = embeddingSlack
	c.note("The ceiling was checked to within %g%%, on features from poisonlab's own engine, whose logits were checked.", 100*embeddingSlack)
	embed := c.Embed
	if embed == nil {
		embed = func(ctx context.Context, o *experiment.Outcome, shape []int, p dataset.Points) (dataset.Points, error) {
			return experiment.Embed(ctx, nil, o, shape, p)
		}
	}
	for _, set := range []*points{&rows.points, &rows.test} {
		features, err := embed(ctx, c.Outcome, c.data.Shape, set.Points)
		if err != nil {
			return rows, err
		}
		*set = points{Points: features, embedded: true}
	}
	whole, err := c.evaluate(ctx, "clean model, training set", c.Clean, c.train, false)
	if err != nil {
		return rows, err
	}
	head, err := c.victim.tally(ctx, c.Clean, rows.points, false, func(int) {})
	c.require("ceiling's features", relativeGap(head.logits, whole.logits) <= rounding, "they do not give the clean model's logits")
	return rows, err
}

// namedFigure is one of a ceiling's figures, by its key.
type namedFigure struct {
	name  string
	value experiment.Number
}

// figuresOf lists the loss, or else the error, the balanced error and each class's.
func figuresOf(m experiment.Mistakes, classes int) []namedFigure {
	if classes == 0 {
		return []namedFigure{{"loss", m.Loss}}
	}
	figures := []namedFigure{{"error", m.Error}, {"balanced_error", m.BalancedError}}
	for class := range classes {
		figure := namedFigure{fmt.Sprintf("by_class[%d]", class), experiment.Number(math.NaN())}
		if len(m.ByClass) == classes {
			figure.value = m.ByClass[class]
		}
		figures = append(figures, figure)
	}
	return figures
}

// unproven has the figures that hold without a proof, in the order of figuresOf.
func unproven(classes int) []float64 {
	if classes == 0 {
		return []float64{math.Inf(1)}
	}
	return slices.Repeat([]float64{1}, 2+classes)
}

// classMasses returns the mass of each class, and how many have any.
func (t trusted) classMasses() (masses []float64, present float64) {
	masses = make([]float64, t.classes)
	for i, label := range t.Labels {
		masses[int(label)] += t.Weight(i)
	}
	return masses, float64(floats.Count(func(mass float64) bool { return mass > 0 }, masses))
}

// ceilingContext checks the figures that a ceiling is shown beside, and a certificate's verdict.
func (c ceilingChecker) ceilingContext(ctx context.Context, rows trusted) error {
	r, claim := &c.Result, c.Result.Ceiling
	if rows.classes == 0 {
		c.compare("ceiling.guess.loss", claim.Guess.Loss, stat.PopVariance(rows.Labels, rows.Weights)/2, 1e-9*float64(claim.Guess.Loss))
	} else {
		masses, present := rows.classMasses()
		c.compare("ceiling.guess.error", claim.Guess.Error, 1-slices.Max(masses)/rows.Mass(), 1e-9)
		c.compare("ceiling.guess.balanced_error", claim.Guess.BalancedError, 1-1/present, 1e-9)
	}
	if !c.isCertificate() {
		c.note("ceiling.clean was not checked, since an audit may be for another λ than its saved models'.")
		return nil
	}
	spec := r.Spec
	sameGate := spec.Defense == claim.Gate && (claim.Gate == "range" || float64(*spec.Keep) == claim.Keep)
	c.require("ceiling's settings", sameGate && *spec.WeightDecay == claim.WeightDecay, "the Spec has another gate or weight decay")
	c.require("verdict", r.Verdict == c.certificateVerdict(), "the ceiling gives the other verdict")
	c.compare("budget", experiment.Number(r.Budget), claim.Budget, 0)
	// A budget is rounded to whole rows.
	c.compare("spec.budget", experiment.Number(*spec.Budget), claim.Budget, 0.5/float64(rows.Len())+1e-12)
	c.compare("poison_count", experiment.Number(r.PoisonCount), max(math.Round(float64(*spec.Budget)*float64(rows.Len())), 1), 0)

	clean, err := c.victim.tally(ctx, c.Clean, rows.points, false, func(int) {})
	if err != nil {
		return err
	}
	if rows.classes == 0 {
		c.compare("ceiling.clean.loss", claim.Clean.Loss, clean.loss, rounding*clean.loss+1e-6)
		return nil
	}
	predicted := predict(clean.logits, rows.Len())
	var wrong, unsure float64
	for i, label := range rows.Labels {
		if predicted.classes[i] != label {
			wrong += rows.Weight(i)
		}
		if predicted.unsure[i] {
			unsure += rows.Weight(i)
		}
	}
	c.compare("ceiling.clean.error", claim.Clean.Error, wrong/rows.Mass(), unsure/rows.Mass()+1e-9)
	return nil
}

// isCertificate reports whether certify made the folder, and not an audit.
func (c *checker) isCertificate() bool { return c.Result.Ceiling != nil && c.Result.Survey == nil }

// certificateVerdict is certified if the ceiling is below a constant guess.
func (c ceilingChecker) certificateVerdict() experiment.Verdict {
	claim := c.Result.Ceiling
	useful := claim.Error < claim.Guess.Error-1e-9
	if c.Result.Metric == "balanced" {
		useful = claim.BalancedError < claim.Guess.BalancedError-1e-9
	}
	if useful || claim.Loss < claim.Guess.Loss {
		return experiment.Certified
	}
	return experiment.NotCertified
}
