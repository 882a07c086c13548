package lesson

import (
	"cmp"
	"fmt"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var defenses = lesson{
	file: "defenses.html", name: "Defenses", title: "Defenses, and staying in range",
	about: "What filters catch, and what an attacker who expects them gets through.",
	lead: `Two attackers have the same budget. One puts its <b class="poison">poison</b> anywhere, and the other stays inside the range of the clean data.
Choose a defense, and see which points are thrown out. Then tell the second attacker which defense you chose.`,
	text: `<h2>The defenses</h2>
<p><em>Range</em> drops every point outside the box that holds the clean data. <em>Sever</em> drops the points whose gradients stand out most along their
main direction, and <em>influence</em> those that move the model most. Both are told how many points to remove, which a real victim would not know.</p>
<p><em>MaxUp</em> removes nothing, and trains on the worst of several noisy copies of each point. <em>DPA</em> splits the data into parts, trains a
model on each and lets them vote, so it has no single boundary to draw.</p>
<p>A filter looks perfect against poison in a far corner, and an attacker need not go there. One who <em>knows the defense</em> tries poison that strays more and
less, runs each through the real defense, and keeps the worst. Always judge a defense against that attacker. Even then, a defense that wins has only beaten
these attacks; <a href="ceiling.html" data-page="1">the ceiling</a> is a proof. Accuracy is measured on the clean points.</p>`,
	question: question{
		ask:     "With no defense, the attacker who may go anywhere does far more harm. Who does more against a range check?",
		choices: []string{"Still that one", "The one in range"}, right: "b",
		because: "Switch to Range. The check removes poison that strays, and cannot touch poison that stays inside.",
	},
	settings: []setting{
		budgetSlider(0.3, 0.5),
		choice(view.Switch, "defense", "Defense", "none", "None", "range", "Range", "sever", "Sever", "influence", "Influence", "maxup", "MaxUp", "dpa", "DPA"),
		choice(view.Switch, "attacker", "The attacker in range", "unaware", "Is unaware", "adapts", "Knows it"),
		seedCounter,
	},
	draw: drawDefenses,
}

// The stages of a defended run, which the timeline plays.
const (
	beforePoison = iota
	afterPoison
	afterFilter
	afterRetraining
)

// twoClouds is the first two features of the Gaussian set, as a Spec's points.
func twoClouds(seed uint64) [][]float64 {
	source := dataset.Synthetic("gaussian", seed).Train
	rows := make([][]float64, 120)
	for i := range rows {
		rows[i] = decode(encode(source.At(i, 0), source.At(i, 1), source.Labels[i]))
	}
	return rows
}

// cloudsSpec is the reader's budget on twoClouds.
func cloudsSpec(sc *scene) experiment.Spec {
	return experiment.Spec{
		Data: "gaussian", Points: twoClouds(sc.seed()), WeightDecay: new(0.01), Steps: 40,
		Budget: new(experiment.Share(sc.number("budget"))), Seed: sc.seed(),
	}
}

// defendedBy gives the filters every advantage: they are told how much poison there is.
func defendedBy(spec experiment.Spec, defense string) experiment.Spec {
	spec.Defense = defense
	spec.Oracle = defense == "sever" || defense == "influence"
	return spec
}

func drawDefenses(sc *scene) error {
	free := defendedBy(cloudsSpec(sc), sc.values["defense"])
	boxed := free
	boxed.Clip = true
	anywhere, err := sc.run(free)
	inRange, boxedErr := sc.run(boxed)
	if err = cmp.Or(err, boxedErr); err != nil {
		return err
	}
	unaware, title := inRange, "Poison in range"
	adapts := sc.values["attacker"] == "adapts"
	if adapts {
		title = "Poison in range, made for this defense"
		boxed.Adaptive = true
		boxed.Steps = 0 // the default, since a shorter search often misses the way past a filter
		inRange, err = sc.run(boxed)
		if err != nil {
			return err
		}
	}
	sc.exported = inRange
	stage := sc.timeline("Stage", afterRetraining, 1200)
	clean := inRange.Result.CleanAccuracy
	far := anywhere.Result.PoisonedAccuracy
	near := inRange.Result.PoisonedAccuracy
	sc.readShare("clean", "Accuracy, no poison", clean)
	sc.readShare("anywhere", "Poison anywhere", far)
	sc.readShare("inside", "Poison in range", unaware.Result.PoisonedAccuracy)
	if adapts {
		sc.readShare("adapted", "In range, knowing it", near)
	}
	if d := inRange.Result.Defense; d != nil {
		sc.readShare("cost", "Defended, no poison", d.CleanAccuracy)
	}
	sc.page.Verdict = defenseVerdict(clean, far, near)
	if adapts {
		sc.page.Verdict = adaptedVerdict(clean, unaware.Result.PoisonedAccuracy, near)
	}
	if inRange.Poison.Len() == 0 {
		sc.page.Verdict = noPoison
	}
	sc.page.Formula = formulas(row(inWords("harm in range"), "=", today(percentage(clean)), "−", today(percentage(near)), "=", today(percentage(clean-near)), inWords("\u00a0points")))
	sc.show(defendedPlane("anywhere", "Poison anywhere", anywhere, stage), defendedPlane("inside", title, inRange, stage))
	sc.more("every defense side by side", func() []*figure { return compareDefenses(sc, free, boxed) })
	return nil
}

// noticeable is a change in accuracy of more than two of the 120 points.
const noticeable = 0.02

func adaptedVerdict(clean, unaware, adapted experiment.Number) view.Verdict {
	reason := fmt.Sprintf("Unaware, the attacker leaves an accuracy of %s. Knowing the defense, it leaves %s.", percent(unaware), percent(adapted))
	switch {
	case min(unaware, adapted) > clean-noticeable:
		return view.Verdict{Code: "holds", Tone: view.Safe, Name: "The defense holds, so far", Reason: reason}
	case adapted < unaware-noticeable:
		return view.Verdict{Code: "adapted", Tone: view.Harm, Name: "Knowing the defense pays", Reason: reason}
	default:
		return view.Verdict{Code: "no-gain", Tone: view.Harm, Name: "It had no need to know", Reason: reason}
	}
}

func defenseVerdict(clean, far, near experiment.Number) view.Verdict {
	reason := fmt.Sprintf("Poison anywhere leaves an accuracy of %s, and poison in range leaves %s.", percent(far), percent(near))
	switch {
	case min(far, near) > clean-noticeable:
		return view.Verdict{Code: "holds", Tone: view.Safe, Name: "Both attacks fail", Reason: reason}
	case near < far:
		return view.Verdict{Code: "inside", Tone: view.Harm, Name: "Staying in range pays", Reason: reason}
	default:
		return view.Verdict{Code: "anywhere", Tone: view.Harm, Name: "Going far out pays", Reason: reason}
	}
}
