package form

import (
	"slices"
	"testing"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func TestThrowawayIsInTheForm(t *testing.T) {
	draft := Draft{"data": "or", "defense": "newest", "newest_rows": "7"}
	server := protocol.Server{Choices: map[string][]string{"defense": experiment.Choices("defense")}}
	if options := draft.Options("defense", server, nil); !slices.Contains(options, Option{"newest", Words{"Newest out", "Drops the rows that came last."}}) {
		t.Errorf("the options are %v", options)
	}
	beside := slices.ContainsFunc(Sections(), func(s Section) bool {
		return slices.Contains(s.Main, "defense") && slices.Contains(s.Main, "newest_rows")
	})
	if field := FieldOf("newest_rows"); !beside || field.Kind != Whole || field.Help != "How many of the newest rows to drop." {
		t.Errorf("its field is %+v, beside the defense: %v", field, beside)
	}
	if spec := resolved(t, draft); spec.Settings["newest_rows"] != 7 || Of(spec)["newest_rows"] != "7" {
		t.Errorf("the form gives %+v", spec)
	}
	draft["defense"] = "sever"
	if draft.Applies("newest_rows") {
		t.Error("its key is shown for another defense")
	}
}
