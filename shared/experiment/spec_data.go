package experiment

// DataOptions are the keys of a Spec that say how to read the user's own data.
// Only Env.LoadData acts on them. None of them names a file.
type DataOptions struct {
	Ignore      []string `json:"ignore,omitempty" help:"a table's columns to leave out"`
	Include     []string `json:"include,omitempty" help:"a table's columns to keep although they look like ids, row numbers or free text"`
	Categorical []string `json:"categorical,omitempty" help:"a table's columns to read as categories, exactly as written"`
	Missing     string   `json:"missing,omitempty" help:"what to do with a table's gaps (default: fill)"`
	SkipBadRows bool     `json:"skip_bad_rows,omitempty" help:"leave out a table's rows that cannot be read, instead of refusing it"`
	Bounds      []string `json:"bounds,omitempty" help:"the valid range of columns, such as age=0:120 or *=0:1 (default: the training range)"`
	Decimal     string   `json:"decimal,omitempty" help:"a table's decimal mark, point or comma (default: detected)"`
	Encoding    string   `json:"encoding,omitempty" help:"a table's text encoding, such as windows-1251 (default: detected)"`
	Sheet       string   `json:"sheet,omitempty" help:"the sheet of an xlsx workbook (default: the first with a table)"`
}
