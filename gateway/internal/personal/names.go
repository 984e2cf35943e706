package personal

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// words gives a name in lower case with no accents, and with one space between its words.
// "customerE-Mail2" becomes "customer e mail 2".
func words(name string) string {
	var out []rune
	letters := slices.DeleteFunc([]rune(norm.NFD.String(name)), func(r rune) bool { return unicode.Is(unicode.Mn, r) })
	for i, r := range letters {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			out = append(out, ' ')
			continue
		}
		if i > 0 && startsWord(letters[i-1], r, letters[i+1:]) {
			out = append(out, ' ')
		}
		out = append(out, unicode.ToLower(r))
	}
	return strings.Join(strings.Fields(string(out)), " ")
}

func startsWord(before, r rune, after []rune) bool {
	endsCapitals := len(after) > 0 && unicode.IsLower(after[0]) // as the N of "SSNNumber" does
	return unicode.IsDigit(r) != unicode.IsDigit(before) || unicode.IsUpper(r) && (unicode.IsLower(before) || endsCapitals)
}

// anyOf matches a name that has one of some phrases. A space in a phrase may be left out, as in "firstname".
func anyOf(phrases ...string) *regexp.Regexp {
	return regexp.MustCompile(`\b(` + strings.ReplaceAll(strings.Join(phrases, "|"), " ", " ?") + `)\b`)
}

const (
	number = `(number|num|nbr|no|nr)`
	person = `(customer|cust|client|user|person|people|employee|emp|staff|member|patient|student|contact|lead|author|owner|` +
		`holder|card holder|guest|passenger|driver|manager|doctor|teacher|donor|applicant|candidate|subscriber|buyer|` +
		`recipient|sender|beneficiary|payee|payer|rep|agent|spouse|guardian|parent|mother|father|child|kin|` +
		`kunde|kunden|mitarbeiter|cliente)`
)

// byName is tried in order, so that "email address" is not taken for a street.
var byName = []struct {
	kind    Kind
	pattern *regexp.Regexp
}{
	{Email, anyOf(`\w*e mails?`, `e mail addr\w*`, `mail( address)?$`, `correo`, `courriel`)},
	{IP, anyOf(`ip`, `i p v [46]`, `ip addr\w*`, `remote addr\w*`, `mac addr\w*`)},
	{Secret, anyOf(`\w*pass words?`, `pass (wd|wort|phrase|code|hash)`, `password hash`, `pwd?`, `secrets?`, `salt$`,
		`token( hash)?$`, `pin$`, `t?otp`, `cvv`, `cvc`, `credentials?`, `security answer`, `(recovery|backup) codes?`,
		`(api|access|private|secret|signing|encryption|license|ssh|session) keys?`, `(access|refresh|auth) token`,
		`kennwort`, `mot de passe`, `contrasena`, `senha`, `wachtwoord`)},
	{Card, anyOf(`(card|cc) `+number, `(credit|debit) card( `+number+`)?$`, `pan$`)},
	{Account, anyOf(`iban`, `(account|acct|acc|konto|routing) `+number, `(bank|from|to) (account|acct)$`, `sort code`, `kontonummer`)},
	{National, anyOf(`ssn`, `social security( `+number+`)?$`, `(national|tax|taxpayer|government|citizen|personal) (id|`+number+`)`,
		`(national insurance|ni|nhs|medicare|medicaid|insurance|medical record) `+number, `national insurance$`, `mrn`, `passport`,
		`nino`, `tin$`, `sin$`, `drivers? (s )?licen[cs]e`, `aadhaar`, `cpf`, `bsn`, `dni`, `steuer (id|nummer)`)},
	{BirthDate, anyOf(`birth (date|day|dt)`, `date (of )?birth`, `^birth$`, `dob`, `born( on| at)?$`,
		`geburts(datum|tag)`, `naissance`, `nas?cimi?ento`)},
	{Phone, anyOf(`(tele|cell|home|work|mobile)?phone( `+number+`)?`, `mobile( `+number+`)?( \d)?$`, `cell$`, `tel`, `fax`, `msisdn`,
		`whats app`, `contact `+number, `telefon[oe]?`, `telefonnummer`, `handy`, `celular`)},
	{Address, anyOf(`\w*address(es)?`, `address line`, `addr`, `street`, `(post|postal|zip) code`, `zip`,
		`adresse`, `strasse`, `straße`, `anschrift`, `plz`, `direccion`, `endereco`)},
	{Name, anyOf(`(first|last|middle|given|family|full|maiden|nick|sur|fore|display|legal|real|preferred|f|l) name`,
		`(billing|shipping|ship|bill to|ship to) name`, person+` name`, `name on card`, `(card|account) holder$`,
		`emergency contact$`, `next of kin$`, `vorname`, `nachname`, `prenom`, `apellidos?`, `nom complet`, `nom(bre|e) completo`)},
}

// withoutSpaces has words of the scripts in which a name is not cut into words.
var withoutSpaces = []struct {
	kind    Kind
	pattern *regexp.Regexp
}{
	{Email, regexp.MustCompile(`メール|邮箱|이메일`)},
	{Secret, regexp.MustCompile(`パスワード|密码|비밀번호`)},
	{BirthDate, regexp.MustCompile(`生年月日|出生日期|생년월일`)},
	{Phone, regexp.MustCompile(`電話|电话|手机|전화`)},
	{Address, regexp.MustCompile(`住所|地址|주소`)},
	{Name, regexp.MustCompile(`氏名|姓名|성명`)},
}

// aboutIt matches a name whose last word says that the column is about a thing, and does not hold it.
var aboutIt = regexp.MustCompile(` (type|kind|status|verified|confirmed|valid|enabled|opt ?(in|out)|consent|count|sent|opened|` +
	`received|clicks|calls|changes|usage|size|rating|campaign|at|on|changed|updated|expires|expiry|length|flag|provider|` +
	`model|brand|country|state|city|region)$|^(is|has|num|n) | per `)

var (
	peopleTable = regexp.MustCompile(`\b` + person + `s?( (data|list|export|table|dim|master|\d+))*$`)
	bareName    = regexp.MustCompile(`^(name|nombre|nom|first|last)$`)
	keyName     = regexp.MustCompile(`\b(id|ids|uuid|guid|pk|fk|sk|key|(order|invoice|line|item|row|ticket|customer) ` + number + `)$|^id |^\w{1,12}id$`)
	role        = regexp.MustCompile(`\b` + person + `$`)
	// wordsInID end in "id" and are no keys.
	wordsInID = regexp.MustCompile(`(paid|valid|void|covid|bid|grid|fluid|liquid|acid|hybrid|medicaid|opioid|thyroid|lipid)$`)
)

// ByName guesses what a column holds from its own name and its table's.
func ByName(table, column string) Kind {
	name := words(column)
	if bareName.MatchString(name) && peopleTable.MatchString(words(table)) {
		return Name
	}
	if aboutIt.MatchString(name) && !strings.HasPrefix(name, "born ") {
		return ""
	}
	for _, guess := range withoutSpaces {
		if guess.pattern.MatchString(column) {
			return guess.kind
		}
	}
	for _, guess := range byName {
		// An address_id is the key of an address, but a tax_id is the number itself.
		if guess.pattern.MatchString(name) && (guess.kind == National || !strings.HasSuffix(name, " id")) {
			return guess.kind
		}
	}
	return ""
}

// IsBareName reports whether a column's name says that it names something, and not what.
func IsBareName(column string) bool { return bareName.MatchString(words(column)) }

// IsRole reports whether a column is named for someone, as "manager" is. It may hold a name, or a key.
func IsRole(column string) bool { return role.MatchString(words(column)) }

var partOfName = anyOf(`(first|last|middle|given|family|maiden|nick|sur|fore|f|l)( name)?`, `vorname`, `nachname`, `prenom`, `apellidos?`)

// IsWholeName reports whether a column of people's names seems to have more than a part of each.
func IsWholeName(column string) bool { return !partOfName.MatchString(words(column)) }

// IsKey reports whether a column seems to be there for joins, and to tell nothing by itself.
func IsKey(table, column string) bool {
	name := words(column)
	return keyName.MatchString(name) && !wordsInID.MatchString(name) && ByName(table, column) == ""
}

// commonName matches names that mean something else in each table.
var commonName = regexp.MustCompile(`^(name|title|label|description|notes?|comments?|text|body|message|type|kind|category|code|status|state|` +
	`amount|total|value|price|cost|quantity|count|score|date|time|timestamp|year|month|day|(created|updated)( at| on)?|column \d+)$`)

// Subjects names what a column may hold. Two columns with one in common may be copies of each other.
func Subjects(table, column string) (subjects []string) {
	kind := ByName(table, column)
	if kind.Domain() != "" || kind == BirthDate || kind == Name {
		subjects = append(subjects, string(kind))
	}
	if name := words(column); !IsKey(table, column) && !commonName.MatchString(name) {
		subjects = append(subjects, "named "+strings.ReplaceAll(name, " ", ""))
	}
	return subjects
}

// MayHold is [Subjects], and also what the last words of a name stand for: a primary_diagnosis is a diagnosis.
func MayHold(table, column string) []string {
	subjects := Subjects(table, column)
	for rest := words(column); strings.Contains(rest, " ") && !IsKey(table, column); {
		_, rest, _ = strings.Cut(rest, " ")
		subjects = append(subjects, "named "+strings.ReplaceAll(rest, " ", ""))
	}
	return subjects
}

// Entity is the same for two columns that seem meant to be joined, as users.id and orders.user_id are.
func Entity(table, column string) string {
	if domain := ByName(table, column).Domain(); domain != "" {
		return domain
	}
	name := words(column)
	if name == "id" {
		first, _, _ := strings.Cut(words(table), " ")
		if stem, plural := strings.CutSuffix(first, "ies"); plural {
			first = stem + "y"
		}
		name = strings.TrimSuffix(first, "s") + " id"
	}
	return strings.ReplaceAll(name, " ", "")
}
