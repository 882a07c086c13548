package form

import (
	"maps"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
)

// Follow returns a copy of the Draft with some advice taken. It reports false if the
// form would then have no field for one of the changes.
func (d Draft) Follow(a advice.Advice) (changed Draft, possible bool) {
	if d == nil {
		return nil, false
	}
	changed = maps.Clone(d)
	for _, change := range a {
		switch text := textOf(change); change.Action {
		case advice.ActionSet:
			changed.Set(change.Key, text)
		case advice.ActionAdd:
			changed.addToList(change.Key, SplitList(text)...)
		case advice.ActionDrop:
			changed.Set(change.Key, "")
		case advice.ActionEdit:
		}
	}
	return changed, !slices.ContainsFunc(a, func(change advice.Change) bool {
		return FieldOf(change.Key).Label == "" || change.Action != advice.ActionDrop && !changed.Applies(change.Key)
	})
}

// textOf turns a flag's value into its field's text.
func textOf(change advice.Change) string {
	switch kind := FieldOf(change.Key).Kind; {
	case kind == Percent || change.Key == Budgets:
		percents := strings.Split(change.Value, ",")
		for i, text := range percents {
			var share experiment.Share
			if share.UnmarshalText([]byte(text)) == nil {
				percents[i] = writePercent(float64(share))
			}
		}
		return strings.Join(percents, ", ")
	case (kind == Switch || kind == Optional) && change.Value == "true":
		return Yes
	case kind == Switch:
		return ""
	case kind == Optional:
		return No
	default:
		return change.Value
	}
}

// Caption names advice by the form's own fields, to stand in a sentence in place of its flags.
func Caption(a advice.Advice) string {
	parts := make([]string, len(a))
	for i, change := range a {
		field, text := FieldOf(change.Key), textOf(change)
		switch {
		case change.Action == advice.ActionEdit, change.Action == advice.ActionDrop, field.Kind == Switch && text == Yes:
			parts[i] = field.Label
		case field.Kind == Switch:
			parts[i] = field.Label + ": " + No
		case field.Kind == Percent || change.Key == Budgets:
			parts[i] = field.Label + ": " + text + "%"
		default:
			parts[i] = field.Label + ": " + Describe(change.Key, text).Title
		}
	}
	return strings.Join(parts, " · ")
}

// Blame returns the key that a refusal begins with, or "".
func Blame(refusal error) string {
	if parts := (advice.Text{Plain: refusal.Error(), Advice: advice.Of(refusal)}).Parts(); len(parts) > 0 && parts[0].Advice != nil {
		return parts[0].Advice[0].Key
	}
	if first, _, _ := strings.Cut(refusal.Error(), " "); FieldOf(first).Label != "" {
		return first
	}
	return ""
}
