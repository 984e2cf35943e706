// Package personal guesses which columns hold personal or secret data, from their
// names and from some of their values.
//
// Its guesses go into a drafted policy and into warnings. No decision rests on them.
package personal

// A Kind is a sort of personal or secret data, in words that follow "looks like".
// The empty Kind is anything else.
type Kind string

// The kinds.
const (
	Email     Kind = "an e-mail address"
	Phone     Kind = "a phone number"
	Address   Kind = "an address"
	IP        Kind = "an IP address"
	Name      Kind = "a person's name"
	BirthDate Kind = "a date of birth"
	Card      Kind = "a card number"
	Account   Kind = "an account number"
	National  Kind = "a national or tax number"
	Secret    Kind = "a password or a key"
)

// domains has the kinds whose values each stand for one person or account.
var domains = map[Kind]string{Email: "email", Phone: "phone", Card: "card", Account: "account", National: "national", IP: "ip"}

// Domain is a word for a kind by which tables may be joined, and empty for any other.
func (k Kind) Domain() string { return domains[k] }

// CanBeANumber reports whether a column of numbers may hold this kind.
func (k Kind) CanBeANumber() bool { return k != Email && k != Name && k != IP }

// HasOwnForm reports whether a value of this kind is unlikely to be a value of anything else.
func (k Kind) HasOwnForm() bool { return k != "" && k != BirthDate && k != Account }
