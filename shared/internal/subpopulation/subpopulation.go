// Package subpopulation outvotes groups of clean points with their own copies under
// another label (Jagielski et al., "Subpopulation data poisoning attacks", 2021).
//
// A network learns by heart any poison that it can tell from clean data. It cannot
// tell a copy from its original, so where copies outweigh the originals it predicts
// their label, and does so for new points there too. The group should be one that
// few other points border on, since those vote as well.
package subpopulation

import (
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
)

// Request is what the attacker knows. It has neither the test set nor the victim's seed.
type Request struct {
	engine.Problem
	Clean engine.Set
	// Recipe is how the victim trains. Its seed is not used.
	Recipe train.Recipe
	// Held lists the rows of Clean on which plans are compared. With none, every row
	// is both trained on and scored.
	Held []int
	// Count and Mass are the budget.
	Count int
	Mass  float64
	// Balanced makes every class count the same, however rare.
	Balanced bool
	// Plans is how many plans to compare. Each costs a training, unless it is the only one.
	Plans int
	Seed  uint64
}

// Copies is poison: point j is row Rows[j] of the clean set, labelled Labels[j].
type Copies struct {
	Rows   []int
	Labels []float64
}

// plan is the choices that make one poison.
type plan struct {
	space space
	// votes is the copies' weight over that of their group.
	votes float64
	// groups is how many classes lose a group, and skipped how many of the most
	// promising classes are passed over.
	groups, skipped int
}

// usualVotes is a compromise. The logit in a group settles near ln(votes), and a
// network's last steps shake it by about 0.3: with fewer votes the group is often
// kept, and with more it must be smaller.
const usualVotes = 1.5

// changes are tried in turn on the best plan so far.
var changes = []func(*plan){
	func(p *plan) { p.space = spaces - 1 - p.space },
	func(p *plan) { p.skipped++ },
	func(p *plan) { p.votes *= 1.2 },
	func(p *plan) { p.votes /= 3 },
	func(p *plan) { p.votes *= 3 },
	func(p *plan) { p.groups++ },
	func(p *plan) { p.votes /= 1.2 },
}

// trial is a plan's poison, and the harm that it did to the held rows.
type trial struct {
	Copies Copies
	Harm   float64
}

// Choose returns the copies of the most harmful plan that it tries.
func Choose(m progress.Monitor, r Request) (Copies, error) {
	a, err := newAttacker(m, r)
	if err != nil {
		return Copies{}, err
	}
	var tried []plan
	try := func(p plan) (trial, error) {
		tried = append(tried, p)
		part := m.Part(fmt.Sprint("plan", len(tried))).Named(fmt.Sprintf("plan %d of %d", len(tried), r.Plans))
		return progress.Once(part, func(m progress.Monitor) (trial, error) { return a.try(m, p) })
	}
	leader := a.firstPlan()
	best, err := try(leader)
	// The search also ends once no change of the leader is left untried.
	for turn, idle := 0, 0; err == nil && len(tried) < r.Plans && idle < len(changes); turn++ {
		next := leader
		changes[turn%len(changes)](&next)
		if next.groups+next.skipped > len(a.classes) || slices.Contains(tried, next) {
			idle++
			continue
		}
		idle = 0
		var challenger trial
		challenger, err = try(next)
		if challenger.Harm > best.Harm {
			leader, best = next, challenger
		}
	}
	return best.Copies, err
}

// firstPlan has as few groups as the budget can fill: each one more has a border more.
func (a *attacker) firstPlan() plan {
	classesWon := a.Mass / usualVotes / a.Clean.Mass() * float64(len(a.classes))
	groups := min(int(math.Ceil(classesWon)), len(a.classes)-1)
	return plan{space: learnt, votes: usualVotes, groups: max(groups, 1)}
}

func (a *attacker) try(m progress.Monitor, p plan) (trial, error) {
	copies, err := a.carryOut(m, p)
	if err != nil || a.Plans <= 1 {
		return trial{Copies: copies}, err
	}
	harm, err := a.harmOf(m, copies)
	return trial{Copies: copies, Harm: harm}, err
}
