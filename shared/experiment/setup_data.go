package experiment

import (
	"context"
	"math"
	"reflect"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/tensor"
)

// findInputs returns the data set as the run will use it, and the Spec's weights in
// that set's order and units. It settles the Spec's scaling.
func findInputs(ctx context.Context, s *Spec, env Env, extent extent) (*dataset.Dataset, modelFiles, error) {
	files, err := readModelFiles(ctx, s, env, extent)
	if err != nil {
		return nil, files, err
	}
	data, err := chooseRows(ctx, *s, env)
	if err != nil {
		return nil, files, err
	}
	if err := files.arrange(*s, data); err != nil {
		return nil, files, err
	}
	err = files.scale(s, data)
	return data, files, err
}

// chooseRows returns a copy of the data set, with the Spec's points and valid range.
func chooseRows(ctx context.Context, s Spec, env Env) (*dataset.Dataset, error) {
	found, err := loadData(ctx, s, env)
	if err != nil {
		return nil, err
	}
	data := *found // the loader's own must not change
	if s.Points != nil {
		points, err := pointsOf("points", s.Points, 0, len(data.Classes))
		if err != nil {
			return nil, err
		}
		data.Train, data.Test = points, points
		data.Shape = []int{points.Width}
	}
	data.Train = stage.First(data.Train, s.Limit)
	data.Test = stage.First(data.Test, s.TestLimit)

	if data.Train.Len() == 0 || data.Test.Len() == 0 || data.Train.Width == 0 {
		return nil, badInput("%s needs training and test points with at least one feature, and has %d, %d and %d",
			data.Name, data.Train.Len(), data.Test.Len(), data.Train.Width)
	}
	if len(s.Lower) > 0 {
		if len(s.Lower) != data.Train.Width {
			return nil, badInput("the valid range has bounds for %d features, and %s has %d", len(s.Lower), data.Name, data.Train.Width)
		}
		data.Lower, data.Upper = s.Lower, s.Upper
	}
	return &data, nil
}

func loadData(ctx context.Context, s Spec, env Env) (*dataset.Dataset, error) {
	switch {
	case s.synthetic() && !reflect.ValueOf(s.DataOptions).IsZero():
		return nil, badInput("%v, %v and the other reading options are for your own files, and %s is a synthetic set: drop them",
			advice.Drop("bounds"), advice.Drop("ignore"), s.Data)
	case s.synthetic():
		return dataset.Synthetic(s.Data, s.Seed), nil
	case env.LoadData == nil:
		return nil, badInput("%q cannot be loaded here: choose one of %s", s.Data, strings.Join(namesOf(syntheticSets), ", "))
	default:
		return env.LoadData(ctx, s)
	}
}

// pointsOf reads rows of features and a label. A width of 0 accepts any.
func pointsOf(key string, rows [][]float64, width, classes int) (dataset.Points, error) {
	if len(rows) == 0 || len(rows[0]) < 2 {
		return dataset.Points{}, badInput("the Spec's %q needs rows of features followed by a label, such as [[0.5, 1, 0]]", key)
	}
	if width == 0 {
		width = len(rows[0]) - 1
	}
	points := dataset.Points{Width: width}
	for i, row := range rows {
		if len(row) != width+1 {
			return points, badInput("row %d of the Spec's %q has %d numbers: it needs %d features and a label", i+1, key, len(row), width)
		}
		label := row[width]
		if classes > 0 && (label != math.Trunc(label) || label < 0 || label >= float64(classes)) {
			return points, badInput("row %d of the Spec's %q has the label %v: use a class number from 0 to %d", i+1, key, label, classes-1)
		}
		points.Values = append(points.Values, row[:width]...)
		points.Labels = append(points.Labels, label)
	}
	return points, nil
}

// chooseLoss settles the Spec's loss by the number of classes.
func chooseLoss(s *Spec, data *dataset.Dataset) (loss tensor.Loss, err error) {
	switch classes := len(data.Classes); {
	case classes == 1:
		return loss, badInput("%s has one class only, %q: check %v", data.Name, data.Classes[0], advice.Key("label"))
	case classes == 0 && s.Loss != auto && s.Loss != "squared":
		return loss, badInput("the %s loss needs classes, and %s has real-valued labels: use %v", s.Loss, data.Name, advice.Set("loss", "squared"))
	case classes > 2 && s.Loss != auto && s.Loss != "cross-entropy":
		return loss, badInput("the %s loss is for two classes, and %s has %d: use %v", s.Loss, data.Name, classes, advice.Set("loss", "cross-entropy"))
	case classes == 0:
		s.Loss = "squared"
	case classes > 2:
		s.Loss = "cross-entropy"
	case s.Loss == auto || s.Loss == "cross-entropy":
		s.Loss = "logistic"
	}
	loss, _ = lossNamed(s.Loss)
	// Least squares has no threshold only because the attacker picks the labels.
	if loss == tensor.Squared && s.Attack == canceling {
		s.OptimizeLabels = true
	}
	return loss, nil
}

// mostPoints is the largest row number that float32 holds exactly.
const mostPoints = 1 << 24

// buyPoison returns what the Spec's budget buys, and what its target's budget does.
func buyPoison(s Spec, data *dataset.Dataset, extent extent) (spent, forTarget stage.Allowance, err error) {
	pricing := stage.Pricing{
		Clean: data.Train, Replace: s.Replace, Given: len(s.Poison), Seed: s.Seed,
		Exact: s.Data == "toy" || data.Train.Weights != nil,
	}
	spent = pricing.Buy(float64(*s.Budget))
	forTarget = pricing.Buy(s.targetBudget())
	if extent == upToThreshold && !s.targetMethod().Budgeted && !s.Replace {
		// The budget is only compared with τ, so it need not buy a whole point.
		if spent.Count == 0 {
			spent.Mass = spent.Budget * data.Train.Mass()
		}
		return spent, forTarget, nil
	}
	n, budget := data.Train.Len(), advice.Key("budget")
	for _, a := range []stage.Allowance{spent, forTarget} {
		switch {
		case a.Count == 0:
			err = badInput("a budget of %v on %d training points rounds to no poison at all: raise %v to %.2g or more", a.Budget, n, budget, 1/float64(n))
		case s.Replace && a.Count >= n:
			err = badInput("a budget of %v would replace all %d training points: lower %v", a.Budget, n, budget)
		case n+a.Count > mostPoints:
			err = badInput("%d training and %d poison points are more than the %d that one run can hold: lower %v or %v", n, a.Count, mostPoints, advice.Key("limit"), budget)
		}
		if err != nil {
			break
		}
	}
	return spent, forTarget, err
}
