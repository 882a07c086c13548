package builder

import (
	"bytes"
	_ "embed"
	"html/template"

	"poisonlab/ui"
)

//go:embed page.html
var pageTemplate string

// prerender writes the HTML files.
func (s *Site) prerender() error {
	layout, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	for _, page := range ui.Prerender() {
		var document bytes.Buffer
		fields := map[string]any{
			"Title": page.Title, "Version": s.Version, "ProgramBytes": len(s.Files[Program]),
			"Body": template.HTML(page.Body), "Previews": template.HTML(page.Previews),
		}
		if err := layout.Execute(&document, fields); err != nil {
			return err
		}
		s.Files[page.File] = document.Bytes()
	}
	return nil
}
