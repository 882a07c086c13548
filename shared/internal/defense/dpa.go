package defense

import (
	"cmp"
	"math"
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
)

// partitionAndVote is Deep Partition Aggregation (Levine and Feizi, 2021). Each
// model depends on its own partition's content and on nothing else, so one added
// or removed point changes one vote at most.
func partitionAndVote(m progress.Monitor, c Case) (Outcome, error) {
	var state struct {
		Next  int
		Votes [2][][]int
	}
	sets := [2]engine.Set{c.Test, c.Own}
	if !m.Resume(&state) {
		for s, set := range sets {
			for range set.Len() {
				state.Votes[s] = append(state.Votes[s], make([]int, c.Classes()))
			}
		}
	}
	ballot, err := openBallot(c.Problem, sets[:]...)
	if err != nil {
		return Outcome{}, err
	}
	defer ballot.close()
	for parts := partition(c.Set, int(c.Settings["partitions"])); state.Next < len(parts); {
		models := make([][]float64, min(ballot.size, len(parts)-state.Next))
		for k := range models {
			if models[k], err = c.trainPartition(m.Inner(), parts[state.Next+k], state.Next+k); err != nil {
				return Outcome{}, err
			}
		}
		if err := ballot.vote(models, state.Votes[:]); err != nil {
			return Outcome{}, err
		}
		state.Next += len(models)
		m.Report(progress.At(state.Next, len(parts)))
		if err := m.Checkpoint(func() any { return &state }); err != nil {
			return Outcome{}, err
		}
	}
	return Outcome{Votes: state.Votes[0], OwnVotes: state.Votes[1]}, nil
}

func (c Case) trainPartition(m progress.Monitor, rows []int, index int) ([]float64, error) {
	if len(rows) == 0 {
		return make([]float64, c.Net.Size), nil // it votes for the first class
	}
	// A partition may lack a class, whose bias would then fall for ever; and a
	// network needs more than a few epochs of so few points.
	const convexSteps, fewestSteps = 25, 100
	recipe := c.Recipe
	recipe.Seed, recipe.MaxSteps = uint64(index), convexSteps
	if recipe.Trainer != train.ToConvergence {
		perEpoch := (len(rows) + recipe.Batch - 1) / recipe.Batch
		recipe.Epochs = max(recipe.Epochs, fewestSteps/perEpoch)
		recipe.Schedule = "cosine"
	}
	fit, err := train.Run(m, c.Problem, c.Set.Compact(rows), recipe, nil)
	return fit.Theta, err
}

// The constants of the 64-bit FNV-1a hash.
const (
	fnvOffset = 0xcbf29ce484222325
	fnvPrime  = 0x100000001b3
)

// partition splits the points by a hash of their features, and sorts each
// part by content, so that neither depends on the order of the set.
func partition(set engine.Set, count int) [][]int {
	parts, hashes := make([][]int, count), make([]uint64, set.Len())
	x, other := make([]float64, set.Width), make([]float64, set.Width)
	for i := range hashes {
		set.Row(x, i)
		hash := uint64(fnvOffset)
		for _, value := range x {
			hash = (hash ^ uint64(math.Float32bits(float32(value)))) * fnvPrime
			hash ^= hash >> 29 // a product carries upward only, and the remainder needs the high bits too
		}
		hashes[i] = hash
		parts[hash%uint64(count)] = append(parts[hash%uint64(count)], i)
	}
	for _, rows := range parts {
		slices.SortFunc(rows, func(a, b int) int {
			if hashes[a] != hashes[b] {
				return cmp.Compare(hashes[a], hashes[b])
			}
			set.Row(x, a)
			set.Row(other, b)
			return cmp.Or(slices.Compare(x, other), cmp.Compare(set.Labels[a], set.Labels[b]), cmp.Compare(set.Weight(a), set.Weight(b)))
		})
	}
	return parts
}

// Certify returns the class with the most votes, ties going to the smaller, and
// how many training points can be added or removed without changing it:
//
//	⌊(n_winner − max over other c of (n_c + [c < winner])) / 2⌋
func Certify(votes []int) (winner, radius int) {
	winner = slices.Index(votes, slices.Max(votes))
	runnerUp := 0
	for class, count := range votes {
		if class < winner {
			count++
		}
		if class != winner {
			runnerUp = max(runnerUp, count)
		}
	}
	return winner, (votes[winner] - runnerUp) / 2
}
