package experiment

import (
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/audit"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/stage/targeting"
	"poisonlab/shared/internal/verdict"
	"poisonlab/shared/weights"
)

// outcomeOf gathers the stages' outputs, all but the verdict.
func outcomeOf(s setup, p products) *Outcome {
	victim := p.victim
	export := func(m stage.Model) weights.Set {
		if !m.Usable() {
			return nil
		}
		return victim.Export(m.Theta)
	}
	o := &Outcome{
		Result: resultOf(s, p), Data: victim.Attacked().Data, Removed: s.allowance.Replaced,
		Poison: p.poison.Points, Origins: p.poison.Origins,
		Clean: victim.Export(p.clean.Theta), Target: export(p.target.Model), Retrained: export(p.final()),
	}
	if p.defended != nil {
		o.Undefended = export(p.retrained)
	}
	return o
}

func resultOf(s setup, p products) Result {
	data, final := s.whole.Data, p.final()
	closeness := p.victim.Compare(final, p.target.Model)
	r := Result{
		Format: Format, Device: s.device, Precision: s.precision, Spec: s.spec,
		Source: data.Source, Normalization: normalizationOf(data), Classes: append([]string{}, data.Classes...),
		CleanCount: s.whole.Kept.Len(), PoisonCount: s.allowance.Count, Budget: s.budget(),

		Threshold:    thresholdOf(p.threshold),
		TargetOrigin: p.target.Origin, TargetShift: Number(p.target.Shift),
		Residual: Number(p.poison.Residual), ResidualCurve: thinCurve(p.poison.Residuals),
		Distance: Number(closeness.Distance), Agreement: Number(closeness.Agreement),
		OutOfRange: Number(p.poison.Share), Overshoot: Number(p.poison.Overshoot),

		CleanAccuracy: Number(p.clean.Test.Accuracy), CleanLoss: Number(p.clean.Test.Loss),
		TargetAccuracy: Number(p.target.Model.Test.Accuracy), TargetLoss: Number(p.target.Model.Test.Loss),
		PoisonedAccuracy: Number(final.Test.Accuracy), PoisonedLoss: Number(final.Test.Loss),
		CleanTraining: trainingOf(p.clean), Retraining: trainingOf(final),
		ByClass: byClassOf(p), Changes: changesOf(p),
		Given:   givenModelOf(p.given),
		Defense: defenseOf(s.spec.Defense, p),
	}
	if s.attacks() && s.spec.attackMethod().Takes("solver") {
		r.Solver = s.spec.Solver
	}
	if p.victim.InFeatures {
		r.PoisonSpace = featureSpace
	}
	return r
}

// featureSpace is the Result.PoisonSpace of poison made of embeddings.
const featureSpace = "features"

func normalizationOf(data *dataset.Dataset) Normalization {
	if data.Mean == nil {
		return Normalization{make([]float64, data.Shape[0]), slices.Repeat([]float64{1}, data.Shape[0])}
	}
	return Normalization{data.Mean, data.Std}
}

func thresholdOf(t targeting.Threshold) Threshold {
	return Threshold{Tau: Number(t.Tau), TauHeuristic: Number(t.Heuristic), ResidualFloor: Number(t.Floor)}
}

func thresholdEvent(t targeting.Threshold) Event {
	return Event{Kind: EventThreshold, Threshold: new(thresholdOf(t))}
}

// trainingOf is nil for a model that was not made, and for an ensemble.
func trainingOf(m stage.Model) *Training {
	if m.Stopped == "" {
		return nil
	}
	return &Training{Stopped: string(m.Stopped), Steps: m.Steps, Loss: Number(m.Loss), GradientNorm: Number(m.GradientNorm), DualityGap: Number(m.Gap)}
}

func defenseOf(name string, p products) *Defense {
	d := p.defended
	if d == nil {
		return nil
	}
	report := &Defense{
		Name:               name,
		UndefendedAccuracy: Number(p.retrained.Test.Accuracy), UndefendedLoss: Number(p.retrained.Test.Loss),
		CleanAccuracy: Number(d.Clean.Test.Accuracy), CleanLoss: Number(d.Clean.Test.Loss),
		Caught: d.Caught, Mistaken: d.Mistaken, Precision: Number(d.Precision), Recall: Number(d.Recall),
		CertifiedAccuracy: Number(d.Certified), TurnedAway: measured(d.TurnedAway),
	}
	v := p.victim
	report.Cost = changeOf(v.Change(v.Test, p.clean.Test, d.Clean.Test))
	report.Harm = changeOf(v.Change(v.Test, d.Clean.Test, d.Poisoned.Test))
	report.TrainingCost = changeOf(v.Change(v.OwnRows(), p.clean.Own, d.Clean.Own))
	for i, changes := range d.Changes {
		report.CertifiedCurve = append(report.CertifiedCurve, CurvePoint{changes, Number(d.Curve[i])})
	}
	return report
}

// thinCurve keeps evenly spaced steps, and the last.
func thinCurve(values []float64) (curve []CurvePoint) {
	const most = 300
	stride := (len(values) + most - 1) / most
	for step, value := range values {
		if step%stride == 0 || step == len(values)-1 {
			curve = append(curve, CurvePoint{step, Number(value)})
		}
	}
	return curve
}

// recordProof adds a lower bound for poison inside the victim's valid range.
func recordProof(o *Outcome, proof audit.Proof, victim stage.Victim) {
	// A proof allows this much for rounding and τ does not, which must not make τ look the stronger.
	const allowance = 1e-5
	r, lower := &o.Result, Number(proof.Budget)
	if lower < r.Tau && r.Tau < lower*(1+allowance) {
		if r.TauHeuristic == r.Tau {
			r.TauHeuristic = lower
		}
		r.Tau = lower
	}
	r.Lower = &lower
	o.Certificate = &Certificate{
		Format: CertificateFormat, Lower: lower,
		Push: Number(proof.Push), Support: Number(proof.Support), Direction: proof.Direction,
	}
	o.Certificate.BoxLower, o.Certificate.BoxUpper = victim.Data.Range()
}

// conclude records a verdict with its words.
func (r *Result) conclude(reason verdict.Reason, explanation verdict.Explanation) {
	sentence := explanation.Sentence()
	r.Verdict, r.Reason = Verdict(reason.Verdict()), string(reason)
	r.Explanation, r.Finding, r.Advice = sentence.Plain, explanation.Finding, sentence.Advice
}
