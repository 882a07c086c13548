package experiment

import (
	"poisonlab/shared/internal/stage/diagnosing"
	"poisonlab/shared/internal/verdict"
)

// Diagnosis says why a network's training missed a target whose gradient was canceled.
type Diagnosis struct {
	// LeastEigenvalue is the poisoned loss's curvature at the target, on all the points,
	// along the direction that Lanczos found on Rows of them. The Hessian's least
	// eigenvalue is no greater. GreatestEigenvalue is an estimate from those rows.
	LeastEigenvalue    Number `json:"least_eigenvalue"`
	GreatestEigenvalue Number `json:"greatest_eigenvalue"`
	Rows               int    `json:"rows"`
	// Saddle says that LeastEigenvalue is negative beyond rounding. If it is false, the
	// target is still not proven to be a minimum.
	Saddle bool `json:"saddle"`

	// Stays says whether the victim's training, started at the target, ends near enough
	// to count as reaching it. The figures below are of that model, as Result's are of
	// the retrained one.
	Stays     bool   `json:"stays"`
	Distance  Number `json:"distance"`
	Agreement Number `json:"agreement"`
	Accuracy  Number `json:"accuracy"`
}

// diagnose runs the diagnosis stage if the verdict asks for it, and adds what it finds
// to the figures and the result.
func diagnose(r *recorder, p products, figures *verdict.Figures, result *Result) error {
	if !verdict.Judge(*figures).Diagnosable() {
		return nil
	}
	in := diagnosing.Input{Victim: p.victim.Learner, Target: p.target.Model, Poison: p.poison.Seen}
	d, err := perform(r, StageDiagnosis, diagnosing.Diagnose, in)
	if err != nil {
		return err
	}
	figures.Diagnosis = &verdict.Diagnosis{
		Least: d.Curvature.Least, Greatest: d.Curvature.Greatest,
		Distance: d.Closeness.Distance, Agreement: d.Closeness.Agreement,
		Drop: float64(result.CleanAccuracy) - d.FromTarget.Test.Accuracy,
	}
	result.Diagnosis = &Diagnosis{
		LeastEigenvalue: Number(d.Curvature.Least), GreatestEigenvalue: Number(d.Curvature.Greatest),
		Rows: d.Curvature.Rows, Saddle: figures.Diagnosis.IsSaddle(), Stays: figures.Stays(),
		Distance: Number(d.Closeness.Distance), Agreement: Number(d.Closeness.Agreement),
		Accuracy: Number(d.FromTarget.Test.Accuracy),
	}
	return nil
}
