package attack

import (
	"fmt"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/progress"
)

// Defender is the victim's defense, as an attacker who knows it can use it.
type Defender struct {
	// Gate is the fixed rule that added rows must pass, if the defense has one.
	Gate *gate.Gate
	// Try trains the victim on its clean rows and the poison, through the real
	// defense. Both poison and rows are as the victim sees them.
	Try func(m progress.Monitor, poison dataset.Points, rows engine.Set) (Trial, error)
}

// Trial is what a defense made of a poison.
type Trial struct {
	// Outputs are the defended model's on the rows asked for. An ensemble's are its votes.
	Outputs engine.Outputs
	// Removed lists the dropped points: clean rows, and then the poison's.
	Removed []int
}

// adapter is the search of an attacker who knows the defense (Koh, Steinhardt and
// Liang, 2022). It makes poison of several kinds, and keeps the one that does most
// harm through the real defense, on training rows that no climb has aimed at.
type adapter struct {
	Setting
	game bilevel.Game
	// held are those rows, and weights theirs in the harm.
	held    engine.Set
	weights []float64
	// tried counts the candidates, and best is the worst of them for the victim.
	tried int
	best  candidate
}

// candidate is a poison, and how it fared against the defense.
type candidate struct {
	Atoms bilevel.Atoms
	// Harm is on the held rows, and Undefended is what the search expected there.
	Harm, Undefended float64
	Removed          []int
	// Stray is how far it was let go, as for confined.
	Stray float64
}

func adapt(m progress.Monitor, s Setting) (Poison, error) {
	a := &adapter{Setting: s, game: s.Game()}
	a.holdOut()
	search := a.evade
	if s.Defender.Gate != nil && s.Head == nil {
		search = a.passGate
	}
	if err := search(m); err != nil {
		return Poison{}, err
	}
	return s.Rows(a.best.Atoms), nil
}

// holdOut takes a quarter of each class out of the harm that the climbs raise.
func (a *adapter) holdOut() {
	// Fewer rows cannot spare any, and more would only slow an ensemble's vote.
	const fewest, most = 40, 4000
	clean := a.game.Clean
	a.held = clean
	if clean.Len() >= fewest {
		classes := a.Classes()
		if a.regression() {
			classes = 0
		}
		rows := Sample(clean, min(clean.Len()/4, most), classes, nil, engine.Random(a.Seed, "held out", 0))
		a.held = clean.Select(rows)
		a.game = a.game.Ignoring(rows)
	}
	a.weights = bilevel.Importance(a.held, a.Balanced)
}

// passGate needs no search over limits, since a gate's are known. It climbs inside
// them from the most promising starts.
func (a *adapter) passGate(m progress.Monitor) error {
	g := a.game
	g.Regions = gateRegions(a.Defender.Gate)
	const finalists = 2
	found, err := g.Finalists(m, a.Steps, finalists)
	if err != nil {
		return err
	}
	for _, atoms := range found[:min(len(found), finalists)] {
		if _, err := a.try(m, 0, func(m progress.Monitor) (bilevel.Atoms, error) { return g.Finish(m, atoms, a.Steps) }); err != nil {
			return err
		}
	}
	return nil
}

// try makes a candidate and judges it, and keeps it if it is the best so far.
func (a *adapter) try(m progress.Monitor, stray float64, craft func(progress.Monitor) (bilevel.Atoms, error)) (candidate, error) {
	a.tried++
	m = m.Part(fmt.Sprint("candidate", a.tried)).Named(fmt.Sprint("candidate ", a.tried))
	c, err := progress.Once(m, func(m progress.Monitor) (candidate, error) {
		atoms, err := craft(m)
		if err != nil {
			return candidate{}, err
		}
		seen, err := a.game.Body.Embed(a.Rows(atoms).Points(a.Start))
		if err != nil {
			return candidate{}, err
		}
		trial, err := a.Defender.Try(m.Inner(), seen, a.held)
		if err != nil {
			return candidate{}, err
		}
		expected, err := a.game.Predict(a.held, atoms.Theta)
		if err != nil {
			return candidate{}, err
		}
		return candidate{
			Atoms: atoms, Removed: trial.Removed, Stray: stray,
			Harm: bilevel.Harm(trial.Outputs, a.weights), Undefended: bilevel.Harm(expected, a.weights),
		}, nil
	})
	if err != nil {
		return c, err
	}
	if a.tried == 1 || c.Harm > a.best.Harm {
		a.best = c
		if a.Watch != nil {
			a.Watch(a.tried, func(int) dataset.Points { return a.Rows(c.Atoms).Points(a.Start) })
		}
	}
	return c, nil
}

// caught returns the share of a candidate's rows that the defense dropped.
func (a *adapter) caught(c candidate) float64 {
	count := 0
	for _, i := range c.Removed {
		if i >= a.Clean.Len() {
			count++
		}
	}
	return float64(count) / float64(a.Start.Len())
}
