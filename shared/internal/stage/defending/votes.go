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
func ensemble(test engine.Set, votes [][]int) stage.Model {
	model := stage.NoModel()
	model.Test.Finite = true
	model.Test.Accuracy = certifiedAccuracy(test, votes, 0)
	for _, row := range votes {
		winner, _ := defense.Certify(row)
		model.Test.Predicted = append(model.Test.Predicted, winner)
	}
	return model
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
