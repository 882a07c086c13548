package reproduce

// set is one table or figure.
type set struct {
	name, title string
	draw        func(*section)
}

// sets follows the paper's numbering.
var sets = []set{
	{"table-1", "Poisoning against corrupting the weights", drawCorruptionBriefly},
	{"table-2", "Gradient Canceling against the baselines", drawMainResults},
	{"protocol", "Why the linear MNIST row differs", drawProtocols},
	{"auto-target", "Targets made to fit the budget", drawAutoTargets},
	{"table-3", "Against Sever", drawSever},
	{"table-4", "Against Deep Partition Aggregation", drawDPA},
	{"table-5", "Corrupting the weights, in full", drawCorruption},
	{"table-6", "Halving the target", drawHalving},
	{"table-7", "Distilling TGDA", drawDistillation},
	{"table-8", "Against influence, Sever and MaxUp", drawDefenses},
	{"table-9", "Adding against replacing", drawReplacing},
	{"figure-1", "The threshold on the OR table", drawORThreshold},
	{"figure-2", "The threshold in more dimensions", drawWiderThresholds},
	{"figure-3", "Canceling as the target moves away", drawCurvesByTarget},
	{"figure-4", "The OR table", drawORTable},
	{"figure-5", "Gradient Canceling on a regression", drawCanceledRegression},
	{"figure-6", "Gradient Matching on a regression", drawMatchedRegression},
	{"figure-7", "Canceling as the budget grows", drawCurvesByBudget},
	{"figure-8", "Scaling the target on three points", drawToyScaling},
	{"figure-9", "Poisoned MNIST images", drawMNISTImages},
	{"figure-10", "Poisoned CIFAR-10 images", drawCIFARImages},
}

// Names lists the sets in the order of the page.
func Names() []string {
	names := make([]string, len(sets))
	for i, s := range sets {
		names[i] = s.name
	}
	return names
}

// Title says what the named set shows.
func Title(name string) string {
	for _, s := range sets {
		if s.name == name {
			return s.title
		}
	}
	return ""
}
