package lesson

import (
	"fmt"
	"slices"
	"strings"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var sandbox = lesson{
	file: "sandbox.html", name: "Sandbox", title: "Sandbox: beat the algorithm",
	about: "Draw the data, place the poison by hand, and race the algorithm.",
	lead: `Place the <b class="poison">poison</b> by hand, against an algorithm with the same budget. Whoever leaves less of the gradient at the
<b class="target">target</b>, the residual or “sum”, wins. Tap to add a point, and drag any point to move it.`,
	text: `<h2>Hints</h2>
<p>Watch the arrows. Your poison’s arrow should be as long as the clean one, and point the opposite way. A poison point’s gradient lies along the line
from the origin through the point, so first find the direction, and then the distance.</p>
<p>Your points share the budget equally. The target can be dragged too, under <em>More figures</em>.</p>
<p>Adam and momentum get only 60 steps, and can be beaten. The closed form cannot: above τ it cancels the gradient, and below τ it sits on the floor.</p>
<p>With a keyboard, choose a tool and press <em>Add a point</em>. Tab to any point, move it with the arrow keys, and remove it with Delete.</p>`,
	question: question{
		ask:     "You may split the budget among as many poison points as you like. How many does a perfect attack need here?",
		choices: []string{"One", "Two", "One for each clean point"}, right: "a",
		because: "Only the mean gradient matters, and one point can supply it. Choose the closed form, and see all its points fall in one place, or its mirror image.",
	},
	settings: []setting{
		budgetSlider(0.8, 2), dragged("target", weightReach*planeAspect, -0.8, 0.8),
		pointList("points", 1, 100,
			0.9, 0.8, 1, 1.3, 0.2, 1, 0.4, 1.2, 1, 0.6, 0.3, 1, 1.4, 1.1, 1, -0.3, 0.9, 1, 0.9, -0.4, 1, -0.5, -0.2, 1,
			-0.8, -0.7, 0, -1.3, 0.1, 0, -0.3, -1.1, 0, -0.7, 0.4, 0, -1.2, -1.2, 0, 0.3, -0.8, 0, -1.5, -0.5, 0, 0.3, 0.6, 0),
		pointList("poison", 0, 40, -1.4, 1.3, 1),
		choice(view.Switch, "tool", "A tap places", "poison-0", "△ poison", "poison-1", "○ poison", "points-0", "▲ class 0", "points-1", "● class 1", "erase", "Eraser"),
		lossMenu, solverMenu.startingAt("adam"), seedCounter,
	},
	draw: drawSandbox,
}

// pointList is a setting that holds x₁, x₂ and a class for each point.
func pointList(key string, fewest, most int, initial ...float64) setting {
	s := dragged(key, 10, initial...)
	s.fewest, s.most = 3*fewest, 3*most
	s.valid = func(numbers []float64) bool {
		return !slices.ContainsFunc(rowsOf(numbers), func(p []float64) bool { return len(p) != 3 || p[2] != 0 && p[2] != 1 })
	}
	return s
}

func rowsOf(numbers []float64) [][]float64 { return slices.Collect(slices.Chunk(numbers, 3)) }

func drawSandbox(sc *scene) error {
	points, target := rowsOf(sc.numbers("points")), sc.numbers("target")
	spec := canceling(sc, "toy", len(points), target)
	// Fewer and shorter steps keep the algorithm beatable, and its points on the plot.
	spec.Points = points
	spec.Steps = 60
	spec.StepSize /= 4
	sandboxCommands(sc)
	whole, machine, err := played(sc, spec)
	if err != nil {
		return err
	}
	player, progress := machine, progressFigure(whole, sc.page.Timeline.Step)
	spec.Poison = rowsOf(sc.numbers("poison"))
	if spec.Poison != nil && machine.Poison.Len() > 0 {
		spec.Solver = ""
		spec.Steps = 0
		spec.StepSize = 0
		player, err = sc.run(spec)
		if err != nil {
			return err
		}
		sc.exported, whole = player, player
	}
	th := theoryOf(player)
	judge(sc, whole, player)
	// Here the residual is the score, so it is not for experts only.
	sc.page.Readings = slices.DeleteFunc(sc.page.Readings, func(r view.Reading) bool { return r.Key == "residual" })
	sc.read("residual", "Your residual", float64(player.Result.Residual))
	sc.read("algorithm", "The algorithm’s residual", float64(machine.Result.Residual))
	sc.page.Formula = th.formula(target, player.Result.Budget)

	data := dataPlane(player, reachFor(2, player.Data.Train, player.Poison), 5)
	data.caption = "There is no poison of yours, so this is the algorithm’s. Choose a poison tool and tap."
	if machine.Poison.Len() == 0 {
		data.caption = "With a budget of 0 the poison has no weight, and is not shown."
	}
	score := &figure{key: "score", title: "The score", caption: "Lower is better. Nobody can get under the floor."}
	score.X = chart.Axis{Categories: []string{"you", "algorithm", "floor"}}
	score.Y = chart.Axis{Label: "residual", Max: 1.7}
	score.add(scoreBar(1, float64(machine.Result.Residual), chart.Grey), scoreBar(2, float64(machine.Result.ResidualFloor), chart.Purple))
	if player != machine {
		data.caption = "The model is retrained on your poison. " + facingCaption
		for class, label := range []string{"", "algorithm"} {
			data.add(ofClass(machine.Poison, class, chart.Points{Label: label, Color: chart.Grey, Shape: classLooks[class].Shape, Size: 3, Hollow: true, Pin: true}))
		}
		score.add(scoreBar(0, float64(player.Result.Residual), chart.Red))
		progress.add(chart.Rule{At: float64(player.Result.Residual), Label: "you", Color: chart.Red})
		announceWinner(sc, float64(player.Result.Residual), float64(machine.Result.Residual))
	}
	data.tap, data.handles = sc.addPoint, pointHandles(sc, "points", "Clean")
	if player != machine {
		data.handles = append(pointHandles(sc, "poison", "Poison"), data.handles...)
	}
	sc.show(data, th.arrows(player, planeAspect))
	sc.more("the target, the score and the algorithm’s run", func() []*figure {
		return []*figure{weightPlane(sc, player, weightReach, smallAspect, sc.aim), score, progress}
	})
	return nil
}

func scoreBar(place, residual float64, color chart.Color) chart.Bars {
	return chart.Bars{X: []float64{place}, Y: []float64{min(residual, 1.5)}, Text: []string{chart.Number(residual)}, Width: 0.55, Color: color}
}

func announceWinner(sc *scene, yours, its float64) {
	v := &sc.page.Verdict
	v.Reason = fmt.Sprintf("Your residual is %s, against its %s.", chart.Number(yours), chart.Number(its))
	if v.Code == string(experiment.BelowThreshold) {
		v.Reason += " The budget is below τ, so neither can get to zero."
	}
	v.Tone, v.Name = view.Neutral, "The algorithm leads"
	if yours < its {
		v.Tone, v.Name = view.Harm, "You lead"
	}
}

func sandboxCommands(sc *scene) {
	if sc.hides("tool") {
		return
	}
	control := choice(view.Buttons, "edit", "Points", "poison", "Clear poison", "points", "Clear data", "add", "Add a point").Control
	sc.command(control, func(value string) {
		switch value {
		case "add":
			sc.addPoint(0.2, 0.2)
		case "poison":
			sc.set("poison", "")
		case "points":
			sc.place("points", 1, 0.5, 1, -1, -0.5, 0)
		}
	})
}

func (s *Session) addPoint(x, y float64) {
	key, class, adds := strings.Cut(s.values["tool"], "-")
	if list, _ := s.setting(key); adds && !s.place(key, append(s.numbers(key), x, y, decode(class)[0])...) {
		s.notice = fmt.Sprintf("The sandbox holds %d such points. Erase some to add more.", list.most/3)
	}
}

func pointHandles(sc *scene, key, role string) []handle {
	var handles []handle
	for i, p := range rowsOf(sc.numbers(key)) {
		// Several actions may arrive between two drawings, so each reads the list afresh.
		replace := func(with ...float64) {
			if all := sc.numbers(key); 3*i < len(all) && !sc.place(key, slices.Replace(all, 3*i, 3*i+3, with...)...) {
				sc.notice = "Training needs at least one clean point. Add another before erasing this one."
			}
		}
		handles = append(handles, handle{
			key: fmt.Sprint(key, i), label: fmt.Sprintf("%s point of class %v, at %s", role, p[2], pair(p[0], p[1])), x: p[0], y: p[1], quiet: key == "points",
			move:   func(x, y float64) { replace(x, y, p[2]) },
			remove: func() { replace() },
			tap: func() {
				if sc.values["tool"] == "erase" {
					replace()
				}
			},
		})
	}
	return handles
}

// progressFigure shows the algorithm's residual, step by step.
func progressFigure(algorithm *attempt, step int) *figure {
	f := &figure{key: "progress", title: "The algorithm’s run", caption: "Press play to watch it search."}
	f.X = chart.Axis{Label: "step"}
	f.Y = chart.Axis{Label: "residual", Max: 1.7}
	run := chart.Line{Label: "algorithm", Color: chart.Grey}
	for _, p := range algorithm.Result.ResidualCurve {
		run.X, run.Y = append(run.X, float64(p.Step)), append(run.Y, float64(p.Value))
	}
	f.add(run, chart.Rule{At: float64(step), Vertical: true, Color: chart.Grey, Dashed: true})
	return f
}
