package experiment

import (
	"slices"

	"poisonlab/shared/internal/ceiling"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/stage/certifying"
	"poisonlab/shared/weights"
)

// Gate is the rule that an added row must pass. Its JSON is gate.json. Admits and
// Reason judge a row in input units, which Inputs makes from the data's own.
type Gate = gate.Gate

// GateFormat is the version of gate.json that this build writes.
const GateFormat = gate.Format

// Ceiling is the worst that any poison can do to the training rows, if it passes the
// gate, keeps to the budget, and training reaches the minimiser. It is proven for
// those rows. About new data it is an estimate.
type Ceiling struct {
	// Error is the largest share of the training rows that can be misclassified,
	// ByClass that of each class, and BalancedError the largest mean of those.
	// Regression has only Loss, the largest mean loss.
	Mistakes
	// Clean has the same figures for the clean model, and Guess for the best constant prediction.
	Clean Mistakes `json:"clean"`
	Guess Mistakes `json:"guess"`

	// Gate, Keep, Budget and WeightDecay are what it was proven for. Rows is how many
	// added rows of weight 1 the budget covers.
	Gate        string  `json:"gate"`
	Keep        float64 `json:"keep"`
	Budget      float64 `json:"budget"`
	Rows        int     `json:"rows"`
	WeightDecay float64 `json:"weight_decay"`
	// Admitted is the share of the training rows that would pass the gate, and
	// TurnedAway that of the test rows which would not.
	Admitted   float64 `json:"admitted"`
	TurnedAway float64 `json:"turned_away"`

	// Proofs lists the proofs in Outcome.Proof. The first has Outcome.Reference for its weights.
	Proofs []CeilingProof `json:"proofs"`
}

// Mistakes are how wrong a model is on the training rows. What the data lacks is null.
type Mistakes struct {
	Error         Number   `json:"error"`
	BalancedError Number   `json:"balanced_error"`
	ByClass       []Number `json:"by_class,omitempty"`
	Loss          Number   `json:"loss"`
}

// CeilingProof names one proof. Each bounds every figure, and its own most tightly.
type CeilingProof struct {
	// Goal is overall, balanced, or class and a number. Its tensors' names begin with that.
	Goal string `json:"goal"`
	// Allowance is the right side of its inequality.
	Allowance Number `json:"allowance"`
}

func mistakesOf(f certifying.Figures) Mistakes {
	m := Mistakes{Error: Number(f.Error), BalancedError: Number(f.Balanced), Loss: Number(f.Loss)}
	for _, share := range f.ByClass {
		m.ByClass = append(m.ByClass, Number(share))
	}
	return m
}

// recordCeiling adds a ceiling, its gate and its proofs to any Outcome on the same data.
func recordCeiling(o *Outcome, c certifying.Certified) {
	const wholeRow = 1 + 1e-12 // a budget of m/n must give back m
	found, victim := c.Ceiling, c.Victim
	o.Result.Ceiling = &Ceiling{
		Mistakes: mistakesOf(certifying.Figures{Error: found.Error, Balanced: found.Balanced, ByClass: found.ByClass, Loss: found.Loss}),
		Clean:    mistakesOf(c.Before), Guess: mistakesOf(c.Guess),
		Gate: c.Kind, Keep: c.Gate.Keep, Budget: c.Budget, Rows: int(c.Budget * victim.Train.Mass() * wholeRow), WeightDecay: victim.Decay,
		Admitted: c.Admitted, TurnedAway: c.TurnedAway,
	}
	o.Gate, o.Proof = c.Gate, nil
	for n, proof := range found.Proofs {
		goal := proof.Goal.String()
		o.Result.Ceiling.Proofs = append(o.Result.Ceiling.Proofs, CeilingProof{goal, Number(found.Allowances[n])})
		tensors := victim.Net.Export(proof.Reference)
		if n == 0 {
			o.Reference, tensors = tensors, nil
		}
		for _, t := range slices.Concat(tensors, dualTensors(proof)) {
			t.Name = goal + "." + t.Name
			o.Proof = append(o.Proof, t)
		}
	}
}

// dualTensors has a proof's multipliers, a row for each margin, and any slopes.
func dualTensors(proof ceiling.Proof) weights.Set {
	var values []float64
	for _, m := range proof.Multipliers {
		values = append(append(values, m.Sphere, m.Slab), m.Groups...)
	}
	rows := len(proof.Multipliers)
	set := weights.Set{{Name: "multipliers", Shape: []int{rows, len(values) / rows}, Values: values}}
	if proof.Slopes != nil {
		set = append(set, weights.Tensor{Name: "slopes", Shape: []int{len(proof.Slopes)}, Values: proof.Slopes})
	}
	return set
}
