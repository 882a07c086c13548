package format

// NoGradient refuses a kind of model that poisonlab cannot train, such as "a
// model made of decision trees", and gives the nearest way forward.
func NoGradient(kind string) error {
	return Unsupported("it is %s, and poisonlab trains only linear models and networks; "+
		"leave the file out to attack a linear model of the same table, or add --model mlp, "+
		"and then fit your own model to your rows plus poison.csv to see how much of the harm carries over", kind)
}
