package defending

import (
	"poisonlab/shared/internal/defense"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/stage"
)

// Certificate is what an ensemble's margins of votes prove on the test set.
type Certificate struct {
	// Certified is the accuracy that no change of the attack's size can lower, or NaN.
	Certified float64
	// Curve has it for each of the numbers of changed points in Changes.
	Changes []int
	Curve   []float64
}

// ensemble scores votes, which give predictions but no weights and no loss.
func ensemble(c defense.Case, o defense.Outcome) stage.Model {
	model := stage.NoModel()
	model.Test = scoreVotes(c.Test, o.Votes)
	if o.OwnVotes != nil {
		model.Own = scoreVotes(c.Own, o.OwnVotes)
	}
	return model
}

func scoreVotes(set engine.Set, votes [][]int) stage.Score {
	score := stage.Unscored()
	score.Finite = true
	score.Accuracy = certifiedAccuracy(set, votes, 0)
	for _, row := range votes {
		winner, _ := defense.Certify(row)
		score.Predicted = append(score.Predicted, winner)
	}
	return score
}

// certify draws the curve up to half the voters, beyond which nothing is certified.
func certify(test engine.Set, votes [][]int, changes, voters int) Certificate {
	const curvePoints = 50
	c := Certificate{Certified: certifiedAccuracy(test, votes, changes)}
	most := voters / 2
	for points := 0; points <= most; points += most/curvePoints + 1 {
		c.Changes = append(c.Changes, points)
		c.Curve = append(c.Curve, certifiedAccuracy(test, votes, points))
	}
	return c
}

// certifiedAccuracy is the share of points that are right, with a radius ρ ≥ changes.
func certifiedAccuracy(test engine.Set, votes [][]int, changes int) float64 {
	return stage.ShareOf(test, func(i int) bool {
		winner, radius := defense.Certify(votes[i])
		// The squared loss labels two classes ±1.
		return winner == int(max(test.Labels[i], 0)) && radius >= changes
	})
}
