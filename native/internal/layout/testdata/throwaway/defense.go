package defense

import (
	"poisonlab/shared/internal/cost"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
)

// A real defense has its row in methods.go. This one must leave every file as it is.
func init() {
	Methods = append(Methods, Method{
		Row: method.Row{
			Name: "newest", Title: "Newest out", About: "Drops the rows that came last.",
			Keys: []method.Key{{Name: "newest_rows", Kind: method.Whole, Help: "how many of the newest rows to drop", Low: 1, High: 50, Default: 4}},
			Cost: cost.Trainings(1),
		},
		Filters: true, Apply: dropNewest,
	})
}

func dropNewest(m progress.Monitor, c Case) (Outcome, error) {
	var removed []int
	for i := range int(c.Settings["newest_rows"]) {
		removed = append(removed, c.Set.Len()-1-i)
	}
	return c.retrainWithout(m, removed)
}
