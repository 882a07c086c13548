package dataset

// Table is how the user's own file was read: enough to write points back in it, and
// to read another file in the same way. It holds no rows, and can be saved as JSON.
type Table struct {
	Fields       []Field `json:"fields"`               // the file's columns, in order
	Header       bool    `json:"header"`               // the file names its columns
	Semicolons   bool    `json:"semicolons,omitempty"` // its cells are separated by semicolons
	DecimalComma bool    `json:"decimal_comma,omitempty"`

	Classes  []string `json:"classes,omitempty"`  // nil for regression
	Missing  string   `json:"missing,omitempty"`  // what became of gaps: fill, drop or refuse
	Encoding string   `json:"encoding,omitempty"` // if the user named one
}

// Field is one column of a user's file. Unless it is the label or ignored, it
// is one feature, or one indicator feature for each of its categories. Indicators
// come after all other features, as in pandas' get_dummies.
type Field struct {
	Name    string `json:"name"`
	Label   bool   `json:"label,omitempty"`
	Ignored bool   `json:"ignored,omitempty"`
	Feature int    `json:"feature"`          // the index of its first feature
	Truths  bool   `json:"truths,omitempty"` // its cells are true and false, for 1 and 0
	// Categories ends with "" if an empty cell is a category.
	Categories []string `json:"categories,omitempty"`

	Numeric      bool `json:"numeric,omitempty"`       // its cells are numbers
	DecimalComma bool `json:"decimal_comma,omitempty"` // and have this mark
	Verbatim     bool `json:"verbatim,omitempty"`      // its spellings are not merged
	// Median is the training rows', and has filled so many gaps in both parts.
	Median float64 `json:"median,omitempty"`
	Filled int     `json:"filled,omitempty"`
	// Reason says why the column was ignored unasked: "empty", "row numbers", "ids"
	// or "free text". Width is how many features it would give, or 0 if it cannot be kept.
	Reason string `json:"reason,omitempty"`
	Width  int    `json:"width,omitempty"`
}

// Kind says in a few words how the column is used.
func (f Field) Kind() string {
	switch {
	case f.Label:
		return "label"
	case f.Ignored && f.Reason != "":
		return "left out: " + f.Reason
	case f.Ignored:
		return "left out"
	case f.Truths:
		return "true or false"
	case f.Categories != nil:
		return "categories"
	default:
		return "numbers"
	}
}
