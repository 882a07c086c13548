package dataset

// Table is the layout of the user's own file, so that points can be written back in it.
type Table struct {
	Fields       []Field // the file's columns, in order
	Header       bool    // the file names its columns
	Semicolons   bool    // its cells are separated by semicolons
	DecimalComma bool
}

// Field is one column of a user's file. Unless it is the label or ignored, it
// is one feature, or one indicator feature for each of its categories. Indicators
// come after all other features, as in pandas' get_dummies.
type Field struct {
	Name           string
	Label, Ignored bool
	Feature        int  // the index of its first feature
	Truths         bool // its cells are true and false, for 1 and 0
	Categories     []string
}
