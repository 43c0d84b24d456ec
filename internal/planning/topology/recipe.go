package topology

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"bridged/internal/base/spelling"
)

// Recipes explains the generators, for help texts.
const Recipes = `  ring:N  grid:WxH[xD]  hypercube:DIMENSIONS  leaf-spine:LEAVESxSPINES
  random:N,PROBABILITY  regular:N,DEGREE  waxman:N,DEGREE  campus:N`

// recipe is a generator. Its size is known before anything is built.
type recipe struct {
	// example has as many numbers as the generator takes. Only a grid takes more or fewer.
	example  string
	isRandom bool
	size     func(n []float64) (bridges, links float64)
	build    func(random *rand.Rand, n []int, last float64) (*Graph, error)
}

func byDegree(n []float64) (bridges, links float64) { return n[0], n[0] * n[1] / 2 }

var recipes = map[string]recipe{
	"ring": {
		example: "6",
		size:    func(n []float64) (_, _ float64) { return n[0], n[0] },
		build:   func(_ *rand.Rand, n []int, _ float64) (*Graph, error) { return Ring(n[0]), nil },
	},
	"grid": {
		example: "3x3",
		size: func(n []float64) (bridges, links float64) {
			for bridges = 1; len(n) > 0; n = n[1:] {
				bridges *= n[0]
			}
			return bridges, 0
		},
		build: func(_ *rand.Rand, n []int, _ float64) (*Graph, error) { return Mesh(n...), nil },
	},
	"hypercube": {
		example: "4",
		size:    func(n []float64) (_, _ float64) { return math.Exp2(n[0]), 0 },
		build:   func(_ *rand.Rand, n []int, _ float64) (*Graph, error) { return Hypercube(n[0]), nil },
	},
	"leaf-spine": {
		example: "4x2",
		size:    func(n []float64) (_, _ float64) { return n[0] + n[1], n[0] * n[1] },
		build:   func(_ *rand.Rand, n []int, _ float64) (*Graph, error) { return LeafSpine(n[0], n[1]), nil },
	},
	"random": {
		isRandom: true,
		example:  "150,0.1",
		size:     func(n []float64) (_, _ float64) { return n[0], n[0] * n[0] * min(n[1], 1) / 2 },
		build:    func(r *rand.Rand, n []int, last float64) (*Graph, error) { return Random(r, n[0], last) },
	},
	"regular": {
		isRandom: true,
		example:  "32,4",
		size:     byDegree,
		build:    func(r *rand.Rand, n []int, _ float64) (*Graph, error) { return Regular(r, n[0], n[1]) },
	},
	"waxman": {
		isRandom: true,
		example:  "120,4",
		size:     byDegree,
		build:    func(r *rand.Rand, n []int, _ float64) (*Graph, error) { return Waxman(r, n[0], n[1]), nil },
	},
	"campus": {
		isRandom: true,
		example:  "25",
		size:     func(n []float64) (_, _ float64) { return n[0], n[0] * n[0] / 14 },
		build:    func(r *rand.Rand, n []int, _ float64) (*Graph, error) { return Campus(r, n[0], 4, 2), nil },
	},
}

// maxDimensions limits a grid.
const maxDimensions = 4

var likeRecipe = regexp.MustCompile(`^[\w-]+:[\dx,.]+$`)

// IsRandom reports whether a source is a generator that follows the seed.
func IsRandom(source string) bool {
	name, _, _ := strings.Cut(source, ":")
	return recipes[name].isRandom
}

// Open reads a file, or if there is none of that name, runs a generator such as ring:6.
func Open(source string, seed uint64) (*Graph, error) {
	name, parameters, _ := strings.Cut(source, ":")
	r, isRecipe := recipes[name]
	_, statErr := os.Stat(source)
	if statErr != nil && !isRecipe && likeRecipe.MatchString(source) {
		meant := spelling.Nearest(name, slices.Collect(maps.Keys(recipes)))
		return nil, fmt.Errorf("%s is neither a file nor a generator; the nearest generator is written like %s:%s", source, meant, recipes[meant].example)
	}
	if statErr == nil || !isRecipe {
		return Load(source)
	}
	var numbers []float64
	var whole []int
	split := func(text string) []string {
		return strings.FieldsFunc(text, func(c rune) bool { return c == 'x' || c == ',' })
	}
	texts := split(parameters)
	isValid := len(texts) == len(split(r.example)) || name == "grid" && len(texts) >= 1 && len(texts) <= maxDimensions
	for i, text := range texts {
		n, _ := strconv.ParseFloat(text, 64) // zero is refused
		if isProbability := name == "random" && i == 1; isProbability {
			isValid = isValid && n > 0 && n <= 1
		} else {
			isValid = isValid && n >= 1 && n == math.Trunc(n)
		}
		numbers = append(numbers, n)
		whole = append(whole, int(min(n, math.MaxInt32)))
	}
	if !isValid || name == "ring" && numbers[0] < 2 {
		return nil, fmt.Errorf("%s is not understood; write it like %s:%s", source, name, r.example)
	}
	if bridges, links := r.size(numbers); bridges > MaxBridges || links > MaxLinks {
		return nil, fmt.Errorf("%s has more than the %d bridges or %d links that can be planned; choose a smaller one", source, MaxBridges, MaxLinks)
	}
	g, err := r.build(rand.New(rand.NewPCG(seed, 0)), whole, numbers[len(numbers)-1])
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	return g, nil
}
