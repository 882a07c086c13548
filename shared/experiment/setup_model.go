package experiment

import (
	"context"
	"slices"
	"strings"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/weights"
)

// buildModel makes the net, reads the weights that the Spec brings, and settles its intercept.
func buildModel(ctx context.Context, s *Spec, env Env, data *dataset.Dataset) (net *model.Net, in givenInputs, err error) {
	var cleanSet, targetSet weights.Set
	if s.Clean != "" {
		if cleanSet, err = readWeights(ctx, env, s.Clean); err != nil {
			return nil, in, err
		}
	}
	if s.TargetIsFile() {
		if targetSet, err = readWeights(ctx, env, s.Target); err != nil {
			return nil, in, explainTarget(s.Target, err)
		}
	}
	brought := slices.Concat(cleanSet, targetSet)
	config := configOf(s.Model, data.Shape, brought)
	if !s.network() {
		// Without an intercept τ is exact, which is what the teaching sets are for.
		teaching := s.synthetic() && data.Classes != nil
		bias, _ := brought.Find("bias")
		bringsBias := !model.AllZero(bias.Values) || len(s.TargetWeights) == data.Train.Width+1
		fill(&s.Intercept, !teaching || bringsBias)
		config.NoIntercept = !*s.Intercept
	}
	if net, err = newNet(config, data); err != nil {
		return nil, in, err
	}
	if in.clean, err = importWeights(s.Clean, cleanSet, s.Model, net, data); err != nil {
		return nil, in, err
	}
	if s.Target != given {
		in.target, err = importWeights(s.Target, targetSet, s.Model, net, data)
		return net, in, err
	}
	in.target = s.TargetWeights
	if len(in.target) != net.Size {
		return nil, in, badInput("target_weights has %d numbers, and this model needs %d: %d weights and then %d biases",
			len(in.target), net.Size, net.Weights, net.Size-net.Weights)
	}
	return net, in, nil
}

// configOf takes a ResNet's stem from any weights that it must hold.
func configOf(name string, shape []int, set weights.Set) model.Config {
	const wideKernel = 7
	stem, _ := set.Find("conv1.weight")
	return model.Config{Name: name, Input: shape, WideStem: len(stem.Shape) == 4 && stem.Shape[3] == wideKernel}
}

// newNet gives a model one output for each class, or one in all for two classes or none.
func newNet(config model.Config, data *dataset.Dataset) (*model.Net, error) {
	config.Outputs = 1
	if len(data.Classes) > 2 {
		config.Outputs = len(data.Classes)
	}
	net, err := model.New(config)
	return net, BadInput(err)
}

func readWeights(ctx context.Context, env Env, name string) (weights.Set, error) {
	if env.LoadWeights == nil {
		return nil, badInput("the weights file %q cannot be read here: choose a target among %s", name, strings.Join(Choices("target"), ", "))
	}
	set, err := env.LoadWeights(ctx, name)
	if err == nil && len(set) == 0 {
		return nil, badInput("%s holds no tensors: save the model's state dict again", name)
	}
	return set, err
}

func importWeights(file string, set weights.Set, modelName string, net *model.Net, data *dataset.Dataset) ([]float64, error) {
	if set == nil {
		return nil, nil
	}
	set, err := inColumnOrder(set, data.Columns)
	if err != nil {
		return nil, badInput("%s does not fit %s: %w", file, data.Name, err)
	}
	theta, err := net.Import(set)
	if err != nil {
		return nil, badInput("%s does not fit the %s model: %w", file, modelName, err)
	}
	return theta, nil
}
