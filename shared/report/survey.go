package report

import (
	"cmp"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// surveyPage is for the owner of a model that was audited without a target. The
// Outcome may have only its Result.
func surveyPage(o *experiment.Outcome) Page {
	r, s := &o.Result, o.Result.Survey
	page := Page{
		Kind: "audit", Title: cmp.Or(s.Spec.Name, words.DataName(r.Spec)+": what poison can do"),
		Verdict: SurveyVerdict(s), Tone: figure.ToneOf(s.Verdict),
		Lead: s.Conclusion[0], Tiles: surveyHeadlines(r), Notices: r.Warnings, Footer: footer(r), Advice: adviceOf(r),
	}
	add := func(section Section) { page.Sections = append(page.Sections, section) }
	add(Section{
		Title: "How bad can it get?", Figures: []figure.Figure{DamageChart(r)}, Facts: surveyFacts(r),
		Table: DamageTable(r), Notes: s.Conclusion[1:], Folded: []Folded{trials(r)},
	})
	page.addClassSection(r)
	if len(s.Defenses) > 0 {
		add(Section{
			Title: "Which defense helps?", Figures: []figure.Figure{recoveryChart(r)},
			Table: RecoveryTable(r), Folded: []Folded{{"What each defense does", defenseGlossary(r)}},
		})
	}
	if s.Recommendation != nil {
		add(recommendationSection(r))
	}
	if o.Poison.Len() > 0 {
		poison := poisonSection(o)
		poison.Title = "What does the worst poison inside the range look like?"
		add(poison)
	}
	add(dataSection(r, o.Data))
	add(Section{Title: "Repeat this audit", Command: auditCommand(s)})
	return page
}

// SurveyVerdict sums an audit up in a word or two.
func SurveyVerdict(s *experiment.Survey) string {
	harmful := func(d experiment.Damage) bool { return d.InRange.Change == nil || !d.InRange.Change.Noise }
	switch {
	case s.Verdict != experiment.Degraded:
		return "inconclusive"
	case slices.ContainsFunc(s.Damage, harmful):
		return "harm found"
	default:
		return "harm found outside the range"
	}
}

// auditCommand restates a Budget and a Defense, which change what an audit does even
// where they equal a run's defaults.
func auditCommand(s *experiment.Survey) string {
	spec, flags := s.Spec, auditFlags(s.Options)
	if spec.Budget != nil {
		flags = flags.And(advice.Set("budget", *spec.Budget))
	}
	if spec.Defense != "" {
		flags = flags.And(advice.Set("defense", spec.Defense))
	}
	spec.Budget, spec.Defense = nil, ""
	return words.Command("audit", spec, "SPEC.json", flags)
}

func surveyHeadlines(r *experiment.Result) []Fact {
	u, last := unitsOf(r), r.Survey.Damage[len(r.Survey.Damage)-1]
	within := "the worst found with up to " + figure.Budget(last.Budget) + " poison, "
	var f facts
	f.add("No poison", u.write(u.clean), u.testName)
	f.add("In range", u.write(u.test(last.InRange)), within+"behind a range check")
	f.add("Unchecked", u.write(u.test(last.Unchecked)), within+"with no check")
	if c := r.Survey.Recommendation; c != nil && c.Helps && c.Keep > 0 {
		f.add("As recommended", u.write(after(c.Change)), "the worst found with up to "+figure.Budget(r.Survey.Defended.Budget)+", behind the "+c.Name+" gate")
	}
	return f
}

func surveyFacts(r *experiment.Result) []Fact {
	f, s := facts(words.Facts(r, "model", "given")), r.Survey
	f.add("Attacker", "knows the training rows and the model", pick(r.Spec.Replace, "and replaces rows", "and adds rows")+", with any labels; never sees the test set")
	f.add("Retraining", "keeps the clean rows' scaling"+pick(r.Spec.ClassWeight != "" && r.Spec.ClassWeight != "none", " and class weights", ""),
		"A job that refits everything on the poisoned rows may be harmed in another way.")
	f.add("Range check", "rejects a row outside "+s.Range, "")
	f.add("Test set", figure.Count(s.TestCount)+" rows", "It scores the attack that did most harm to the training rows.")
	f.add("Risk", "OWASP ML02, MITRE ATLAS AML.T0020", "Data poisoning, as auditors name it. This report is no claim of compliance.")
	return f
}

func defenseGlossary(r *experiment.Result) []Fact {
	var f facts
	size := figure.Count(r.Survey.Defended.Points) + " poison points"
	for _, d := range r.Survey.Defenses {
		described, note := experiment.Describe("defense", d.Name), ""
		switch {
		case d.CertifiedAccuracy > 0:
			note = "Against any " + size + ", it provably keeps " + figure.Percent(d.CertifiedAccuracy) + " accuracy on this test set."
		case d.CertifiedAccuracy == 0:
			note = "It can guarantee nothing against " + size + "."
		case r.Survey.Spec.Oracle && slices.Contains(described.Keys, "oracle"):
			note = "It was told how many points are poison."
		case d.Keep > 0:
			note = "It is set to keep " + figure.Budget(d.Keep) + "."
		}
		f.add(described.Title, described.About, note)
	}
	return f
}

func recommendationSection(r *experiment.Result) Section {
	c := r.Survey.Recommendation
	section := Section{Title: "What should I do?", ID: "recommendation", Prose: c.Text[:1], Notes: c.Text[1:], Command: RecommendedCommand(r)}
	if section.Command == "" {
		return section
	}
	section.Notes = append(slices.Clip(section.Notes),
		"This audit's folder has that gate already, so `poisonlab screen` takes it in place of the folder gate below.")
	var conditions facts
	for i, condition := range CeilingConditions(r) {
		conditions.add("Condition "+figure.Count(i+1), condition, "")
	}
	section.Folded = []Folded{{"What the guarantee rests on", conditions}}
	return section
}

// RecommendedCommand returns the lines that make an audit's recommended gate and hold
// new rows against it. It is empty if there is no such gate, or it does not help.
func RecommendedCommand(r *experiment.Result) string {
	c := r.Survey.Recommendation
	if c == nil || r.Ceiling == nil || !c.Helps && r.Survey.Verdict == experiment.Degraded {
		return ""
	}
	spec := certifyKeys(r.Survey.Spec)
	for _, key := range experiment.Keys() {
		if slices.ContainsFunc(c.Advice, func(change advice.Change) bool { return change.Key == key.Name }) {
			key.Set(&spec, nil)
		}
	}
	bounds := auditFlags(experiment.AuditOptions{Lower: r.Survey.Options.Lower, Upper: r.Survey.Options.Upper})
	return words.Command("certify", spec, "SPEC.json", bounds.And(c.Advice).And(advice.Set("out", "gate"))) + "\npoisonlab screen gate new-rows.csv"
}
