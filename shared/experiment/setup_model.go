package experiment

import (
	"cmp"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/owner"
	"poisonlab/shared/weights"
)

// buildModel settles the Spec's training and intercept, makes the net, and puts the
// Spec's weights in it. It adds what it has to say of them to the data's notes.
func buildModel(s *Spec, files *modelFiles, data *dataset.Dataset) (net *model.Net, in givenInputs, err error) {
	adoptRecipe(s, files, data)
	fillTraining(s)
	fillOwnMLP(s, data.Train.Len())
	if err := cmp.Or(s.checkNumbers(), checkVictim(*s)); err != nil {
		return nil, in, err
	}
	data.Source.Notes = slices.Concat(data.Source.Notes, files.notes)
	in.notes, in.warnings = files.notes, files.warnings

	brought := slices.Concat(files.clean, files.target)
	config := configOf(*s, data, brought)
	if !s.network() {
		// Without an intercept τ is exact, which is what the teaching sets are for.
		teaching := s.synthetic() && data.Classes != nil
		bias, _ := brought.Find("bias")
		bringsBias := !model.AllZero(bias.Values) || len(s.TargetWeights) == data.Train.Width+1
		_, cleanHasBias := files.clean.Find("bias")
		fill(&s.Intercept, bringsBias || !teaching && (files.clean == nil || cleanHasBias))
		config.NoIntercept = !*s.Intercept
	}
	if net, err = model.New(config); err != nil {
		return nil, in, BadInput(err)
	}
	if in.clean, err = importWeights(s.Clean, files.clean, s.Model, net); err != nil {
		return nil, in, err
	}
	in.owner = &owner.Model{
		Name: fileName(s.Clean), Given: in.clean, Config: config, Standard: files.standard, Omitted: files.omitted,
		ActivationAssumed: s.Model == mlpModel && files.clean.Recipe() == nil, Unchecked: s.Compare != nil && !*s.Compare,
	}
	if s.Target != given {
		in.target, err = importWeights(s.Target, files.target, s.Model, net)
		return net, in, err
	}
	in.target = s.TargetWeights
	if len(in.target) != net.Size {
		return nil, in, badInput("target_weights has %d numbers, and this model needs %d: %d weights and then %d biases",
			len(in.target), net.Size, net.Weights, net.Size-net.Weights)
	}
	return net, in, nil
}

// configOf gives a model one output for each class, or one in all for two classes or
// none. It takes a ResNet's stem from any weights that it must hold.
func configOf(s Spec, data *dataset.Dataset, set weights.Set) model.Config {
	const wideKernel = 7
	stem, _ := set.Find("conv1.weight")
	config := model.Config{Name: s.Model, Input: data.Shape, Outputs: 1, WideStem: len(stem.Shape) == 4 && stem.Shape[3] == wideKernel}
	if len(data.Classes) > 2 {
		config.Outputs = len(data.Classes)
	}
	if s.Model == mlpModel {
		config.Hidden, config.Activation = s.Hidden, cmp.Or(s.Activation, model.UsualActivation(s.Hidden))
	}
	return config
}

func importWeights(file string, set weights.Set, modelName string, net *model.Net) ([]float64, error) {
	if set == nil {
		return nil, nil
	}
	theta, err := net.Import(set)
	if err != nil {
		return nil, badInput("%s does not fit the %s model: %w", file, modelName, err)
	}
	return theta, nil
}
