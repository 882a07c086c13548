package bilevel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// Where the valid range is roomy, as with word counts, a two-class hinge model is
// limited by little but two sums over the clean rows, with αᵢ their multipliers:
//
//	push = (1 + ε)·λ‖w‖² − mean αᵢ·marginᵢ ≤ ε        |mean αᵢ·yᵢ| ≤ ε
//
// A search over such models needs no training, and finds summits that moving the
// poison does not. Its result is a decoy (Koh, Steinhardt and Liang, 2022), and the
// poison that would give it is one more start.
type decoy struct {
	game    Game
	problem linear.Problem
	shares  []float64
	// scale turns the search's coordinates into θ, evening out the columns' sizes.
	scale, theta []float64
	round        decoyRound

	// These are at theta. pulls has each row's share times αᵢ·yᵢ.
	margins, pulls, deltas []float64
	push, bias             float64
}

// decoyRound is a temperature for the count of mistakes, a width for the hinge's
// corner, and the weight of the penalty for going beyond the two limits.
type decoyRound struct{ temperature, corner, strictness float64 }

// decoyRounds begin lax, so that whole groups of rows can cross over.
var decoyRounds = []decoyRound{
	{temperature: 0.3, corner: 0.2, strictness: 0.003},
	{temperature: 0.2, corner: 0.1, strictness: 0.01},
	{temperature: 0.1, corner: 0.05, strictness: 0.1},
	{temperature: 0.08, corner: 0.03, strictness: 3},
}

const (
	// freePush and freeBias are the shares of the two limits that carry no penalty.
	// The second is small so that each label gets a good part of the budget: an atom
	// with a small part would need counts beyond the valid range.
	freePush, freeBias = 0.8, 0.25
	// topMargin keeps the atoms clear of the corner, with room for rounding.
	topMargin = 0.9
)

// suitsDecoy reports whether two rows have the room to give almost any gradient.
func suitsDecoy(g Game) bool {
	const fewestFeatures = 200
	return g.Loss == tensor.Hinge && g.Body == nil && g.Clean.Width > fewestFeatures
}

// fromDecoy returns two atoms that nearly give the decoy.
func (g Game) fromDecoy(m progress.Monitor, steps int) (Atoms, error) {
	a, err := progress.Once(m.Part("model"), func(m progress.Monitor) (Atoms, error) {
		d := newDecoy(g)
		d.search(m, steps/3)
		return d.atoms(g.begin(start{from: -1}, 0)), nil
	})
	if err != nil {
		return a, err
	}
	return g.climb(m.Part("polish"), a, polishing(steps))
}

func newDecoy(g Game) *decoy {
	problem := g.Linear(g.Clean)
	perRow := func() []float64 { return make([]float64, g.Clean.Len()) }
	d := &decoy{
		game: g, problem: problem, shares: problem.Shares(), theta: make([]float64, problem.Size()),
		margins: perRow(), pulls: perRow(), deltas: perRow(),
	}
	// Along a rare word the penalty on ‖w‖ curves the objective, whatever its deviation.
	floor := 2 * floats.Min(g.Spread.scales)
	for _, deviation := range g.Spread.scales {
		d.scale = append(d.scale, 1/math.Hypot(deviation, floor))
	}
	d.scale = append(d.scale, 1)[:problem.Size()]
	return d
}

// search takes up to so many L-BFGS steps in each round, from θ = 0.
func (d *decoy) search(m progress.Monitor, steps int) {
	arena := engine.Arena{Device: tensor.NewReference64()}
	const memory = 10
	search := descent.NewLBFGS(&arena, arena.Wide(len(d.theta)), memory)
	gradient := make([]float64, len(d.theta))
	search.Evaluate = func() float64 {
		arena.Device.Read(d.theta, search.X)
		floats.Mul(d.theta, d.scale)
		value := d.evaluate(gradient)
		floats.Mul(gradient, d.scale)
		arena.Device.Write(search.G, gradient)
		return value
	}
	for i, round := range decoyRounds {
		d.round = round
		search.Forget()
		search.Restart()
		for step := 0; step < steps && m.Err() == nil && search.Step(); step++ {
			m.Report(progress.At(i*steps+step+1, len(decoyRounds)*steps))
		}
	}
	search.Restart()
}

// evaluate returns the smooth count of right answers plus the penalty, and sets its gradient.
func (d *decoy) evaluate(gradient []float64) float64 {
	g, r, width := d.game, d.round, d.game.Clean.Width
	weights, decay := d.theta[:width], (1+g.budget())*g.Decay
	d.problem.Rows.Logits(d.margins, d.theta)
	d.push, d.bias = decay*floats.Dot(weights, weights), 0
	for i, label := range g.Clean.Labels {
		sign := 2*label - 1
		d.margins[i] *= sign
		alpha := d.shares[i] * sigmoid((1-d.margins[i])/r.corner)
		d.pulls[i] = sign * alpha
		d.push -= alpha * d.margins[i]
		d.bias += sign * alpha
	}
	if !d.problem.Intercept {
		d.bias = 0
	}
	room := d.room()
	overPush := max(d.push/room-freePush, 0)
	overBias := math.Copysign(max(math.Abs(d.bias)/room-freeBias, 0), d.bias)
	pushPrice, biasPrice := 2*r.strictness*overPush/room, 2*r.strictness*overBias/room
	right := 0.0
	for i, margin := range d.margins {
		sign, p := 2*g.Clean.Labels[i]-1, sigmoid(margin/r.temperature)
		alpha := sign * d.pulls[i]
		alphaSlope := -alpha * (1 - alpha/max(d.shares[i], 1e-300)) / r.corner
		right += g.Judge[i] * p
		d.deltas[i] = sign*(g.Judge[i]*p*(1-p)/r.temperature-pushPrice*(alpha+alphaSlope*margin)) + biasPrice*alphaSlope
	}
	clear(gradient)
	floats.ScaleTo(gradient[:width], 2*decay*pushPrice, weights)
	d.problem.Rows.AddTransposed(gradient, d.deltas)
	return right + r.strictness*(overPush*overPush+overBias*overBias)
}

// room is the most that the poison can add to either sum.
func (d *decoy) room() float64 { return d.game.budget() * d.game.ClassWeights.Harmonic() }
