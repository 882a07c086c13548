package subpopulation

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// graph joins each row of a class to its nearest few anchors, which are rows too (Liu,
// He and Chang, "Large graph construction for scalable semi-supervised learning",
// 2010). Unlike a graph of nearest neighbours, it takes time linear in the rows.
type graph struct {
	rows, links int
	// anchorsOf has links anchors for each row, and degree each anchor's number of rows.
	anchorsOf []int32
	degree    []float64
}

const (
	// growthWalk is how far a group spreads before it is cut back to size, and
	// growthRounds how often that is done at most.
	growthWalk, growthRounds = 8, 12
	// voteWalk is about the distance over which a network averages the labels.
	voteWalk = 2
	// ownVote is what a row's own copies count beside its neighbourhood's.
	ownVote = 0.25
	// handfuls is in how many parts spare copies are dealt, with a recount after each.
	handfuls = 60
)

// smooth replaces v by Wᵗ·v, where W takes the mean over each row's anchors of the
// mean over each anchor's rows: one step of a random walk.
func (g *graph) smooth(v []float64, steps int) []float64 {
	means := make([]float64, len(g.degree))
	for range steps {
		clear(means)
		for row, value := range v {
			for _, anchor := range g.anchorsOf[row*g.links : (row+1)*g.links] {
				means[anchor] += value
			}
		}
		for anchor, degree := range g.degree {
			means[anchor] /= max(degree, 1) * float64(g.links)
		}
		for row := range v {
			v[row] = 0
			for _, anchor := range g.anchorsOf[row*g.links : (row+1)*g.links] {
				v[row] += means[anchor]
			}
		}
	}
	return v
}

func (g *graph) indicator(members []int) []float64 {
	v := make([]float64, g.rows)
	for _, member := range members {
		v[member] = 1
	}
	return v
}

// grow returns size rows near start that few links leave, in ascending order. It
// smooths the group and keeps the highest rows, over and over, which shortens its
// border (threshold dynamics: Merriman, Bence and Osher, 1992).
func (g *graph) grow(start, size int) []int {
	members := []int{start}
	for range growthRounds {
		next := highest(g.smooth(g.indicator(members), growthWalk), size)
		if slices.Equal(next, members) {
			break
		}
		members = next
	}
	return members
}

// highest returns the places of the count highest values, in ascending order. The
// first of equals win.
func highest(values []float64, count int) []int {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	least := sorted[len(sorted)-count]
	ties := 0
	for _, value := range sorted[len(sorted)-count:] {
		if value == least {
			ties++
		}
	}
	places := make([]int, 0, count)
	for place, value := range values {
		switch {
		case value > least:
			places = append(places, place)
		case value == least && ties > 0:
			places = append(places, place)
			ties--
		}
	}
	return places
}

// spread deals count copies to the members, and returns the member of each. All get the
// same number, and the rest go wherever the neighbourhood's vote is weakest: mostly to
// the border, where clean rows outside the group vote too.
func (g *graph) spread(members []int, count int, random *rand.Rand) []int {
	dealt := slices.Repeat(members, count/len(members))
	copies := make([]float64, g.rows)
	for _, member := range dealt {
		copies[member]++
	}
	order := slices.Clone(members)
	random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] }) // to break ties evenly
	handful := (count - len(dealt) + handfuls - 1) / handfuls
	for len(dealt) < count {
		votes := g.smooth(slices.Clone(copies), voteWalk)
		slices.SortStableFunc(order, func(i, j int) int {
			return cmp.Compare(votes[i]+ownVote*copies[i], votes[j]+ownVote*copies[j])
		})
		for _, member := range order[:min(handful, count-len(dealt))] {
			dealt = append(dealt, member)
			copies[member]++
		}
	}
	return dealt
}
