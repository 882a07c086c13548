package jobs

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// FileKeys returns the fields of spec that name a file on the command line, and
// an upload on a server.
func FileKeys(spec *experiment.Spec) map[string]*string {
	return map[string]*string{"data": &spec.Data, "test": &spec.Test, "target": &spec.Target, "clean": &spec.Clean}
}

func uploadsIn(spec experiment.Spec) (ids []string) {
	for _, value := range FileKeys(&spec) {
		if isUploadID(*value) {
			ids = append(ids, *value)
		}
	}
	return ids
}

// longestNumberList holds a weight for each of several hundred classes.
const longestNumberList = 4000

// freeText lists the keys that hold a user's own words, which nothing opens.
var freeText = []string{"name", "label", "ignore", "include", "categorical", "bounds", "sheet"}

var (
	isTensorName = regexp.MustCompile(`^\w+(\.\w+)*$`).MatchString
	isNumberList = regexp.MustCompile(`^\d[\d.,eE+ -]*$`).MatchString
	isWord       = regexp.MustCompile(`^[\w-]{1,40}$`).MatchString
)

// vet refuses a Spec with any text that is not known to be harmless. It goes by
// the Spec's JSON, so a key that is added later is refused until it has choices
// or a rule here, and can never lead to a file on the server.
func vet(spec experiment.Spec) error {
	text, err := json.Marshal(spec)
	if err != nil {
		return experiment.BadInput(err)
	}
	var keys map[string]any
	if err := json.Unmarshal(text, &keys); err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if err := vetValue(key, keys[key]); err != nil {
			return err
		}
	}
	return nil
}

func vetValue(key string, value any) error {
	switch value := value.(type) {
	case string:
		return vetText(key, value)
	case map[string]any:
		for name, element := range value {
			if err := vetValue(key, []any{name, element}); err != nil {
				return err
			}
		}
	case []any:
		for _, element := range value {
			if err := vetValue(key, element); err != nil {
				return err
			}
		}
	}
	return nil
}

func vetText(key, text string) error {
	const longestText = 200
	choices := experiment.Choices(key)
	_, takesFile := FileKeys(new(experiment.Spec))[key]
	switch {
	case slices.Contains(freeText, key):
		if utf8.RuneCountInString(text) > longestText || strings.ContainsFunc(text, unicode.IsControl) {
			return Refuse(protocol.CodeBadInput, "%s may have up to %d characters, and no control characters", key, longestText)
		}
		return nil
	case key == "device":
		choices = []string{"auto", cpuQueue, cudaQueue} // which card is up to the worker
	case key == "cancel" && isTensorName(text), key == "decimal" && (isWord(text) || text == "." || text == ","), (key == "encoding" || key == "defaulted") && isWord(text):
		return nil
	case key == "class_weight" && len(text) <= longestNumberList && isNumberList(text):
		return nil
	case key == "target" && !(experiment.Spec{Target: text}).TargetIsFile(), key == "attack" && text == "given":
		return nil
	}
	switch {
	case slices.Contains(choices, text), takesFile && isUploadID(text):
		return nil
	case takesFile:
		return Refuse(protocol.CodeBadInput, "%s is %.80q, but a server takes no path or URL: use %s", key, text,
			strings.Join(append(slices.Clone(choices), "the ID of an upload"), ", "))
	case len(choices) > 0:
		return Refuse(protocol.CodeBadInput, "%s cannot be %.80q: choose from %s", key, text, strings.Join(choices, ", "))
	default:
		return Refuse(protocol.CodeBadInput, "a server does not take %.80q for %s", text, key)
	}
}
