package protocol

import "poisonlab/shared/advice"

// Preview says how a server reads the upload that a Spec names as its data.
type Preview struct {
	// Columns is empty unless the upload is a table. It is there even with a Refusal.
	Columns []Column `json:"columns,omitempty"`
	// Refusal says why the data cannot be used as the Spec asks. The rest is then empty.
	Refusal *Error `json:"refusal,omitempty"`

	TrainCount int `json:"train_count,omitempty"`
	TestCount  int `json:"test_count,omitempty"`
	Features   int `json:"features,omitempty"`
	// Classes is empty for regression.
	Classes []Class `json:"classes,omitempty"`
	// Notes and Advice are those of a Result's source.
	Notes  []string        `json:"notes,omitempty"`
	Advice []advice.Advice `json:"advice,omitempty"`
}

// Column is one column of a table.
type Column struct {
	Name string `json:"name"`
	// Cells are its first few, as written, but cut short if they are long.
	Cells []string `json:"cells,omitempty"`
	// Kind says in words how it is used. It is empty with a Refusal.
	Kind    string `json:"kind,omitempty"`
	Label   bool   `json:"label,omitempty"`
	Ignored bool   `json:"ignored,omitempty"`
}

// Class is a class, and how many training rows it has.
type Class struct {
	Name string `json:"name"`
	Rows int    `json:"rows"`
}
