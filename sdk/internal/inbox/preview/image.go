package preview

import (
	"bytes"
	"encoding/xml"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"
)

var (
	imageElements = strings.Fields("svg g title rect line path polyline polygon circle ellipse text tspan")
	// imageAttributes can only place or paint.
	imageAttributes = strings.Fields(`x y x1 y1 x2 y2 cx cy r rx ry dx dy d points width height viewBox transform role
		fill fill-opacity opacity stroke stroke-width stroke-opacity stroke-dasharray stroke-linecap stroke-linejoin
		font-family font-size font-style font-weight text-anchor dominant-baseline`)
	// plainValue has words and numbers, and brackets only after the names of transforms and colours.
	plainValue = regexp.MustCompile(`^(?:[\w\s#.,%+'-]|\b(?:translate|scale|rotate|matrix|rgba?|hsla?)\([\w\s.,%+-]*\))*$`)
)

// cleanImage writes an SVG anew, with only its shapes and text. The result is inert even when it is opened by itself.
func cleanImage(content []byte) (_ Preview, ok bool) {
	var out bytes.Buffer
	decoder, encoder := xml.NewDecoder(bytes.NewReader(content)), xml.NewEncoder(&out)
	var open []xml.Name
	note := ""
	for {
		token, err := decoder.Token()
		switch token := token.(type) {
		case xml.StartElement:
			element, isWhole := cleanElement(token)
			if !isWhole {
				note = "Only this image's shapes and text are shown."
			}
			switch isRoot := open == nil; {
			case isRoot && element.Name.Local != "svg", len(open) > 100:
				return Preview{}, false
			case element.Name.Local == "":
				err = decoder.Skip()
			default:
				if isRoot {
					element.Name.Space = "http://www.w3.org/2000/svg"
				}
				open, err = append(open, element.Name), encoder.EncodeToken(element)
			}
		case xml.CharData:
			if open != nil {
				err = encoder.EncodeToken(token)
			}
		case xml.EndElement:
			err = encoder.EncodeToken(xml.EndElement{Name: open[len(open)-1]})
			if open = open[:len(open)-1]; len(open) == 0 {
				ok = errors.Join(err, encoder.Close()) == nil
				return Preview{Image: out.Bytes(), Note: note}, ok
			}
		}
		if err != nil {
			return Preview{}, false
		}
	}
}

// cleanElement gives no name to an element that must be left out, with all that is inside it.
func cleanElement(given xml.StartElement) (element xml.StartElement, isWhole bool) {
	if given.Name.Local == "a" {
		return xml.StartElement{Name: xml.Name{Local: "g"}}, false
	}
	if !slices.Contains(imageElements, given.Name.Local) {
		return xml.StartElement{}, false
	}
	element.Name.Local, isWhole = given.Name.Local, true
	values := map[string]string{}
	for _, attribute := range given.Attr {
		if attribute.Name.Local != "xmlns" && attribute.Name.Space != "xmlns" {
			values[attribute.Name.Local] = attribute.Value
		}
	}
	for declaration := range strings.SplitSeq(values["style"], ";") {
		if name, value, ok := strings.Cut(declaration, ":"); ok {
			values[strings.TrimSpace(name)] = strings.TrimSpace(value)
		}
	}
	delete(values, "style")
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if slices.Contains(imageAttributes, name) && plainValue.MatchString(values[name]) {
			element.Attr = append(element.Attr, xml.Attr{Name: xml.Name{Local: name}, Value: values[name]})
		} else {
			isWhole = false
		}
	}
	return element, isWhole
}
