package personal

import (
	"strings"
	"testing"
)

func TestByName(t *testing.T) {
	for want, columns := range map[Kind]string{
		Email:     "email|E-Mail|customerEmail|EMAIL_ADDRESS|emailaddress|work_email_2|Correo electrónico",
		Phone:     "phone|homePhone|Phone Number|mobile|Telefon|tel|fax|cellphone|Téléphone",
		Address:   "address|shipAddress|address_line1|street|postal_code|ZIP|Straße",
		IP:        "ip|client_ip|ip_address|IPv4",
		Name:      "first_name|LastName|surname|contactName|customer_name|username|Vorname|Prénom|cardholder|Billing Name|ShipName|next_of_kin|氏名",
		BirthDate: "dob|birthDate|Date of Birth|birthday|born_on|BIRTH",
		Card:      "card_number|cc_num|creditCard|PAN",
		Account:   "iban|account_no|AccountNumber|routing_number",
		National:  "ssn|SSNNumber|tax_id|national_id|passport_no|drivers_license|mrn|NI Number",
		Secret:    "password|passwordHash|api_key|access_token|client_secret|cvv|pin|pw_hash|totp_seed|Contraseña",
		"": "id|name|product_name|companyName|city|country|email_verified|email_count|address_id|phone_type|password_changed_at|" +
			"card_id|card_type|account_id|shipping|description|ship|tokens|spin|japan|has_phone|mobile_app_version|tax|key|headphone|email_clicks|cost_per_token|salt_g|ip_rating",
	} {
		for column := range strings.SplitSeq(columns, "|") {
			if got := ByName("things", column); got != want {
				t.Errorf("%s is %q, and should be %q", column, got, want)
			}
		}
	}
	for table, want := range map[string]Kind{"users_data": Name, "dimCustomer": Name, "People": Name, "user_groups": "", "products": ""} {
		if got := ByName(table, "Name"); got != want {
			t.Errorf("%s.Name is %q, and should be %q", table, got, want)
		}
	}
}

func TestByValues(t *testing.T) {
	for want, values := range map[Kind]string{
		Email:    "a@x.example|write to a.b+c@mail.x.example today",
		Phone:    "+49 30 1234567|(555) 010-1234|555-010-1234|call +44 20 7946 0958 soon",
		National: "900-11-1111",
		Card:     "4111 1111 1111 1111|378282246310005|paid by 4111 1111 1111 1111",
		Account:  "GB82 WEST 1234 5698 7654 32",
		Name:     `{"name": "x"}`,
		IP:       "192.0.2.1|2001:db8::1",
		Address:  "12 High Street|Lindenstraße 4",
		Secret:   `{"user": {"password": "x"}}|-----BEGIN RSA PRIVATE KEY-----|postgres://app:pw@db/x`,
		"":       "4111 1111 1111 1112|GB83 WEST 1234 5698 7654 32|2024-01-31|1.2.3|12:30:00|+12.5|5 kg|Blue Widget|1700000000000|@home|img@2x.png",
	} {
		for value := range strings.SplitSeq(values, "|") {
			if got := ByValues("user", []string{value}); got != want {
				t.Errorf("%s is %q, and should be %q", value, got, want)
			}
		}
	}
}

func TestIsKey(t *testing.T) {
	for column, want := range map[string]bool{"id": true, "userID": true, "orderid": true, "order_no": true, "tax_id": false, "api_key": false, "paid": false, "email": false, "record_number": false} {
		if IsKey("t", column) != want {
			t.Errorf("IsKey(%s) should be %t", column, want)
		}
	}
}
