package compat

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// metrics returns each name with its type and labels, and the values of those, such as the reasons for drops.
func (s scene) metrics() facts {
	s.Helper()
	page := s.request(web, route{method: http.MethodGet, path: "/metrics"})
	parser := expfmt.NewTextParser(model.UTF8Validation)
	found := facts{}
	for name, family := range try(parser.TextToMetricFamilies(bytes.NewReader(page.body))).In(s) {
		for _, series := range family.GetMetric() {
			var labels []string
			for _, label := range series.GetLabel() {
				labels = append(labels, label.GetName())
				if !strings.HasSuffix(label.GetName(), "version") {
					found[fmt.Sprintf("%s{%s=%q}", name, label.GetName(), label.GetValue())] = anything
				}
			}
			slices.Sort(labels)
			found[name] = fmt.Sprint(family.GetType(), " by ", labels)
		}
	}
	return found
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	r := labRig(t)
	r.keeps("metrics", newScene(t, r.release).metrics(), newScene(t, r.today).metrics())
}
