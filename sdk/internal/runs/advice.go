package runs

// Advice says what a failure means to the person who asked, and what they can do.
func Advice(code string) (what, next string) {
	const askAgain = "Ask the assistant to try again."
	switch code {
	case "data":
		return "The query met a value that it could not work with, such as text where it expected a number.",
			"Tell the assistant that the run failed on a value, and ask it to allow for empty or odd values."
	case "script":
		return "The script stopped with an error on your data.",
			"Tell the assistant that its script failed, and ask it to allow for empty values, for no rows at all, and for more rows than a chart can draw."
	case "timeout":
		return "The run took longer than it is allowed.", "Ask for less data, such as a shorter period, or ask the operator for more time."
	case "memory":
		return "The run needed more memory than it is allowed.", "Ask for fewer rows or columns, or for totals in place of every row."
	case "limit":
		return "The result was too large, or does not fit this kind of file.", "Ask for fewer rows or columns, or for a different kind of file."
	case "busy":
		return "Too many runs were waiting, so this one did not start.", "Wait a minute. " + askAgain
	case "canceled", "interrupted":
		return "Postern was stopped before the run had ended.", askAgain
	case "token", "revoked":
		return "The assistant's access expired or was withdrawn during the run.", "Ask the operator for a new token. Then ask again."
	case "lake":
		return "One of the tables could not be read.", "Ask the operator to run “postern check”, which says why."
	case "delivery":
		return "The result was computed, but could not be delivered.",
			"If the details below speak of a name, ask the assistant for a plainer one. Otherwise tell the operator."
	case "invalid":
		return "The request could not be carried out as it was written.", "Tell the assistant the details below, and ask it to try another way."
	case "callback":
		return "The program that made this run met an error.", "Tell whoever looks after that program."
	}
	return "Something went wrong inside Postern.", askAgain + " If it fails again, give the operator this run's id."
}
