package form

import (
	"maps"
	"slices"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// The keys of a Draft that say what kind of job it is, and an audit's own.
const (
	JobKind  = "kind"
	Defenses = "defenses"
)

// jobKinds are the kinds that the form can ask for.
var jobKinds = []Option{
	{string(protocol.KindAudit), Words{"Audit a model", "Tries realistic attacks at several budgets, then the defenses, and ends in a recommendation."}},
	{string(protocol.KindCertify), Words{"Certify a ceiling", "Proves the worst that any poison can do to a linear model, if it has to pass a gate."}},
	{string(protocol.KindRun), Words{"Run one attack", "Makes poison for a target, retrains on it, and shows each step."}},
}

// Kind returns the kind of job that the Draft asks for.
func (d Draft) Kind() protocol.Kind { return protocol.Kind(d.Value(JobKind)) }

// kindTakes reports whether the Draft's kind of job has any use for a key.
func (d Draft) kindTakes(key string) bool {
	switch kind := d.Kind(); {
	case key == JobKind:
		return true
	case kind == protocol.KindRun:
		return key != Defenses
	case kind == protocol.KindCertify:
		return experiment.CertifyTakes(key)
	}
	// With a target, an audit brackets the budget that reaches it, and tries nothing else.
	bracket := d["target"] != ""
	switch key {
	case "target":
		return true
	case "target_scale":
		return bracket
	case Budgets, Defenses, "metric":
		return !bracket
	case "defense":
		return false
	}
	of := FieldOf(key).Of
	return of == "target" && bracket || of == "" && experiment.CertifyTakes(key)
}

// gates lists the defenses behind which a ceiling can be proven, the default first.
func gates() []string {
	return slices.DeleteFunc(slices.Clone(experiment.Choices("defense")), func(name string) bool { return !experiment.Describe("defense", name).Gate })
}

// Order reads a Draft that is not a sweep. An error in one field is a *Mistake.
func (d Draft) Order() (order protocol.Order, err error) {
	order.Kind = d.Kind()
	order.Spec, err = d.Spec()
	if err != nil || order.Kind != protocol.KindAudit || !d.Applies(Budgets) {
		return order, err
	}
	order.Options.Defenses = SplitList(d[Defenses])
	if strings.TrimSpace(d[Budgets]) == "" {
		return order, nil
	}
	budgets, err := d.budgets()
	for _, budget := range budgets {
		order.Options.Budgets = append(order.Options.Budgets, float64(budget))
	}
	return order, err
}

// OfOrder undoes Order, for an audit or a certificate.
func OfOrder(order protocol.Order) Draft {
	d := Of(order.Spec)
	if order.Spec.Seed == 0 {
		delete(d, "seed")
	}
	var budgets []string
	for _, budget := range order.Options.Budgets {
		budgets = append(budgets, writePercent(budget))
	}
	d.Set(JobKind, string(order.Kind))
	d.Set(Budgets, strings.Join(budgets, ", "))
	d.Set(Defenses, joinList(order.Options.Defenses))
	return d
}

// HasUpload reports whether the Draft's data is a file of the user's.
func (d Draft) HasUpload() bool { return strings.HasPrefix(d["data"], protocol.UploadPrefix) }

// WithData returns a Draft for other data. Whoever first brings a file of their own is
// offered an audit, and is rid of an example's settings.
func (d Draft) WithData(data string) Draft {
	next := maps.Clone(d)
	next.Set("data", data)
	if !next.HasUpload() || data == d["data"] {
		return next
	}
	if !d.HasUpload() {
		if slices.ContainsFunc(presets, func(p Preset) bool { return p.Matches(d) }) {
			next = Draft{"data": data}
		}
		if next.Kind() == protocol.KindRun {
			next.Set(JobKind, string(protocol.KindAudit))
		}
	}
	for _, key := range ownDataKeys { // they were about another file
		delete(next, key)
	}
	return next
}

// Reading returns the part of the Draft that decides how its data is read.
func (d Draft) Reading() Draft {
	reading := Draft{}
	for _, key := range append([]string{"data", "loss", "seed", "clean"}, ownDataKeys...) {
		reading.Set(key, d[key])
	}
	return reading
}

// UseColumn has a table's column read as a feature, or left out.
func (d Draft) UseColumn(name string, use bool) {
	from, to := "include", "ignore"
	if use {
		from, to = to, from
	}
	// Taking it off one list undoes an earlier choice, and leaves the server's own.
	if list := SplitList(d[from]); slices.Contains(list, name) {
		d.Set(from, joinList(slices.DeleteFunc(list, func(other string) bool { return other == name })))
		return
	}
	d.addToList(to, name)
}

// SetLabel makes a column the label, which no list of features may then name.
func (d Draft) SetLabel(name string) {
	d.Set("label", name)
	for _, key := range []string{"ignore", "include"} {
		d.Set(key, joinList(slices.DeleteFunc(SplitList(d[key]), func(other string) bool { return other == name })))
	}
}

func (d Draft) addToList(key string, items ...string) {
	list := SplitList(d[key])
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	d.Set(key, joinList(list))
}
