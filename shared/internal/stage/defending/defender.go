package defending

import (
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/defense"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
)

// Defender returns the defense for an attacker to try clipped poison on. It runs
// exactly as Defend will run it, but has no test set. The Method may be none.
func (in Input) Defender() (attack.Defender, error) {
	_, known, err := in.cases()
	if err != nil {
		return attack.Defender{}, err
	}
	victim := in.Victim
	try := func(m progress.Monitor, poison dataset.Points, rows engine.Set) (trial attack.Trial, err error) {
		c := known
		c.Set, c.Added, c.Suspected = victim.Kept.With(poison), poison.Len(), poison.Len()
		c.Test, c.Own = rows, engine.Set{}
		if c.Trained, err = train.Run(m, c.Problem, c.Set, c.Recipe, nil); err != nil {
			return trial, err
		}
		engine.Round(c.Trained.Theta)
		outcome := defense.Outcome{Fit: c.Trained}
		if in.Method.Apply != nil {
			if outcome, err = in.applyTo(c)(m); err != nil {
				return trial, err
			}
		}
		trial.Removed = outcome.Removed
		if outcome.Votes != nil {
			trial.Outputs = votesAsOutputs(rows, outcome.Votes)
			return trial, nil
		}
		trial.Outputs, err = c.Predict(rows, outcome.Fit.Theta)
		return trial, err
	}
	return attack.Defender{Gate: known.Gate, Try: try}, nil
}

// votesAsOutputs treats counts of votes as logits, which predict the same class.
func votesAsOutputs(rows engine.Set, votes [][]int) engine.Outputs {
	outputs := engine.Outputs{Set: rows, Width: len(votes[0])}
	for _, counts := range votes {
		for _, count := range counts {
			outputs.Logits = append(outputs.Logits, float64(count))
		}
	}
	return outputs
}
