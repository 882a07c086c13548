package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"poisonlab/shared/advice"
)

// Refusal is every reason why a table cannot be read with the given options.
type Refusal struct {
	Problems []error
	// Fix is a change to the options that has been tried, and loads the table.
	// It is nil if only the user can mend the problems.
	Fix advice.Advice
}

func (r *Refusal) Error() string {
	const mostShown = 20
	var text strings.Builder
	if len(r.Problems) == 1 {
		text.WriteString(r.Problems[0].Error())
	} else {
		fmt.Fprintf(&text, "there are %d problems:", len(r.Problems))
		for _, problem := range r.Problems[:min(len(r.Problems), mostShown)] {
			fmt.Fprintf(&text, "\n- %v", problem)
		}
	}
	if len(r.Problems) > mostShown {
		fmt.Fprintf(&text, "\n- and %d more", len(r.Problems)-mostShown)
	}
	var steps []string
	dropped := slices.DeleteFunc(slices.Clone(r.Fix), func(c advice.Change) bool { return c.Action != advice.ActionDrop })
	if len(dropped) > 0 {
		steps = append(steps, "drop "+dropped.String())
	}
	if len(r.Fix) > len(dropped) {
		steps = append(steps, "add "+r.Fix[len(dropped):].String())
	}
	if steps != nil {
		fmt.Fprintf(&text, "\nTo read the table as it is, %s", strings.Join(steps, " and "))
	}
	return text.String()
}

// Unwrap returns the problems.
func (r *Refusal) Unwrap() []error { return r.Problems }

// fixable is a problem that a change to the options should get past.
type fixable struct {
	error
	fix advice.Advice
}

func (f fixable) Unwrap() error { return f.error }

// mostRounds bounds the readings after a refusal. Each gets past one stage: the
// columns, the training rows, the labels, the test columns and the test rows.
const mostRounds = 6

// refuse applies the problems' fixes and reads again, until the table loads or a
// problem has no fix. That finds the problems which the first ones hid, and
// proves the fix that it reports.
func refuse(err error, train, test *Sheet, o Options) error {
	r := new(Refusal)
	for round := 1; err != nil; round++ {
		problems := []error{err}
		if several, ok := err.(interface{ Unwrap() []error }); ok {
			problems = several.Unwrap()
		}
		r.Problems = append(r.Problems, problems...)
		fix, complete := fixOf(problems, r.Fix)
		if !complete || round == mostRounds {
			r.Fix = nil
			break
		}
		r.Fix = fix
		if slices.Contains(fix, advice.Drop("test")[0]) {
			test = nil
		}
		_, err = build(train, test, o.with(fix))
	}
	all := advice.Merge(nil, r.Fix)
	for _, problem := range r.Problems {
		all = advice.Merge(all, advice.Of(problem)...)
	}
	return advice.Attach(r, all)
}

// fixOf extends an earlier fix. It is complete if each problem has a change that is new.
func fixOf(problems []error, earlier advice.Advice) (fix advice.Advice, complete bool) {
	fix = slices.Clone(earlier)
	for _, problem := range problems {
		f, ok := errors.AsType[fixable](problem)
		if !ok || f.fix == nil || slices.Contains(earlier, f.fix[0]) {
			return nil, false
		}
		switch change := f.fix[0]; {
		case slices.Contains(fix, change):
		case change.Action == advice.ActionDrop:
			fix = f.fix.And(fix) // Error words these apart from the rest
		default:
			fix = fix.And(f.fix)
		}
	}
	return fix, true
}

// with returns the options that a Spec has after a fix.
func (o Options) with(fix advice.Advice) Options {
	for _, change := range fix {
		switch change.Key {
		case "label":
			o.Label = change.Value
		case "ignore":
			o.Ignore = append(slices.Clip(o.Ignore), change.Value)
		case "missing":
			o.Missing = change.Value
		case "skip_bad_rows":
			o.SkipBadRows = true
		case "decimal":
			o.Decimal = change.Value
		case "loss":
			o.Regression = true
		}
	}
	return o
}

func (o Options) check() error {
	var problems []error
	if !slices.Contains([]string{"", Fill, Drop, Refuse}, o.Missing) {
		problems = append(problems, advice.Errorf("%v is fill, drop or refuse, not %s", advice.Key("missing"), quote(o.Missing)))
	}
	if _, known := markNames[strings.ToLower(o.Decimal)]; !known {
		problems = append(problems, advice.Errorf("%v is point or comma, not %s", advice.Key("decimal"), quote(o.Decimal)))
	}
	return errors.Join(problems...)
}
