package personal

import (
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

// byValue is tried in order. Share is the least part of a column's values that must match.
var byValue = []struct {
	kind    Kind
	share   float64
	matches func(value string) bool
}{
	// One key is too many, and so are a few addresses in free text.
	{Secret, 0, secret.MatchString},
	{Email, 0.02, func(value string) bool { return email.MatchString(value) && !picture.MatchString(value) }},
	{National, 0.02, regexp.MustCompile(`(^|[^\w-])\d{3}-\d\d-\d{4}($|[^\w-])`).MatchString},
	// One number in ten has a right check digit by chance.
	{Card, 0.8, isCardNumber},
	{Account, 0.5, isIBAN},
	{IP, 0.5, isIPAddress},
	{Phone, 0.5, regexp.MustCompile(`^(\+\d[\d ()./-]{7,18}\d|(1[ -])?(\(\d{3}\) ?|\d{3}[.-])\d{3}[.-]\d{4})( ?x\d+)?$`).MatchString},
	{Address, 0.5, street.MatchString},
	// These are written out in free text.
	{Card, 0.02, func(value string) bool { return isCardNumber(spacedCard.FindString(value)) }},
	{Phone, 0.02, regexp.MustCompile(`\pL.*\s\+\d{1,3}( ?\d){8,12}\b`).MatchString},
}

var (
	secret = regexp.MustCompile(`-----BEGIN [A-Z ]*PRIVATE KEY|^\$(2[aby]|argon2\w*|[156]|scrypt)\$.{20}|^pbkdf2|://[^/:@\s]+:[^/@\s]+@|` +
		`\b(AKIA[0-9A-Z]{16}|[sr]k[-_](live|test|proj|ant)[-_][\w-]{10}|gh[pous]_\w{20}|xox[abp]-[\w-]{10}|eyJ[\w-]{8,}\.eyJ)`)
	street = regexp.MustCompile(`(?i)^\d+\w? .*\b(st|street|rd|road|ave|avenue|lane|ln|drive|dr|blvd|boulevard|way|court|ct|place)\b|` +
		`(stra(ss|ß)e|str\.|weg|gasse|straat) \d+`)
	email      = regexp.MustCompile(`[\w.+-]+@[\w-]+(\.[\w-]+)*\.\pL{2,}`)
	picture    = regexp.MustCompile(`@\dx\.\w+$`)
	spacedCard = regexp.MustCompile(`\b\d{4}[ -]\d{4}[ -]\d{4}[ -]\d{4}\b`)
	fullName   = regexp.MustCompile(`^\p{Lu}[\pL.'’-]*,?( \pL[\pL.'’-]*){1,3}$`)
	cardDigits = regexp.MustCompile(`^[2-6]\d{14,15}$`)
	iban       = regexp.MustCompile(`^[A-Z]{2}\d\d[A-Z0-9]{11,30}$`)
	// member finds the names inside a struct's or a JSON object's text.
	member     = regexp.MustCompile(`[{,] ?["']([^"']{1,64})["'] ?:`)
	separators = strings.NewReplacer(" ", "", "-", "")
)

// ByValues guesses what a column holds from some of its values, as text. None of them is NULL.
func ByValues(column string, values []string) Kind {
	for _, guess := range byValue {
		matching := 0
		for _, value := range values {
			if guess.matches(strings.TrimSpace(value)) {
				matching++
			}
		}
		if matching > 0 && float64(matching) >= guess.share*float64(len(values)) {
			return guess.kind
		}
	}
	return byMembers(column, values)
}

// AreWrittenAsNames reports whether most values are a few words with a capital. So are the names of things.
func AreWrittenAsNames(values []string) bool {
	others := slices.DeleteFunc(slices.Clone(values), fullName.MatchString)
	return 2*len(others) < len(values)
}

func byMembers(column string, values []string) Kind {
	seen := map[string]bool{}
	for _, value := range values {
		for _, match := range member.FindAllStringSubmatch(value, -1) {
			if seen[match[1]] {
				continue
			}
			seen[match[1]] = true
			if kind := ByName(column, match[1]); kind != "" {
				return kind
			}
		}
	}
	return ""
}

// isCardNumber tests the length, the issuer's digit and Luhn's check digit.
func isCardNumber(value string) bool {
	digits := separators.Replace(value)
	if !cardDigits.MatchString(digits) {
		return false
	}
	sum := 0
	for i := range digits {
		digit := int(digits[len(digits)-1-i] - '0')
		if i%2 == 1 {
			digit = digit*2/10 + digit*2%10
		}
		sum += digit
	}
	return sum%10 == 0
}

// isIBAN tests the form, and the check digits of ISO 13616.
func isIBAN(value string) bool {
	code := separators.Replace(value)
	if !iban.MatchString(code) {
		return false
	}
	remainder := 0
	for _, c := range code[4:] + code[:4] {
		if c >= 'A' {
			remainder = (remainder*100 + int(c-'A') + 10) % 97
		} else {
			remainder = (remainder*10 + int(c-'0')) % 97
		}
	}
	return remainder == 1
}

func isIPAddress(value string) bool {
	_, err := netip.ParseAddr(value)
	return err == nil
}

// FewValues is the most distinct values for which [AreFew] can hold.
const FewValues = 200

// AreFew reports whether a column's values could be told apart by how often each comes.
func AreFew(table, column string, values int, rows int64) bool {
	mostValues, leastRowsEach := FewValues, 2
	// The hash of a key is there to be joined on, and each customer is expected to come often.
	if kind := ByName(table, column); kind.Domain() != "" || kind == Name && IsWholeName(column) || IsKey(table, column) {
		mostValues, leastRowsEach = 20, 20
	}
	return values > 0 && values <= mostValues && rows >= int64(values*leastRowsEach)
}
