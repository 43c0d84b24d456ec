package vm

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"bridged/test/harness"
)

// withCache lists the tests of test/netns whose outcome rests on the kernel, and on the cache's programs in it.
var withCache = []string{
	"TestADeafPortIsOpenedAgain",
	"TestADriverFindsTheFramesPCPInItsPriority",
	"TestAFalseOffloadHeaderMakesAPortDeafOnlyOnce",
	"TestAFullFrameBehindTwoTagsReachesAVethIfCachedOrWithMoreMTU",
	"TestALinkWhoseNICsGiveEveryFrameAPriorityTagIsCore",
	"TestANICIsLeftAsItWasFound",
	"TestAPatternGivesBackANICUnderAContainersMacvlan",
	"TestAPatternGivesBackWhatTheBoxBeginsToUse",
	"TestAPatternLetsANetworkManagerHearRouters",
	"TestAPatternLetsTheBoxGetALease",
	"TestAPortThatGetsItsRingsKeepsTheCacheUnderTheStockOptmem",
	"TestAPortThatXDPKeepsDeafIsNamed",
	"TestARemovedCacheFilterCostsAFrameThatIsCounted",
	"TestAnAdminsEgressFilterWorksAndDelaysNothing",
	"TestAnAdminsFilterThatDropsAliasedFramesIsFound",
	"TestAnAdminsIngressFilterSeesFramesBeforeTheFence",
	"TestAnMTUThatIsSetBackIsRestored",
	"TestAnOverloadedPortIsNotDeaf",
	"TestBothFormsOfAFlowGoToOneWorker",
	"TestChangesOutdateTheCacheAtOnce",
	"TestCleanupUndoesAKilledDaemon",
	"TestEAPOLToAPortReachesTheBoxAlone",
	"TestFlowsSpreadOverAPortsRings",
	"TestFullFramesBehindTwoTagsPassBetweenGuests",
	"TestNoTagOrGroupGetsAGuestPastTheFence",
	"TestOffloadOfBigTCP",
	"TestOffloadedCRCOfSCTP",
	"TestOffloadedFragmentationOfAGuest",
	"TestOffloadedUDPSegmentsArrive",
	"TestOffloadsOnAPortWithAnIngressFilter",
	"TestOversizedTCPIsSegmentedForThePortThatItLeavesBy",
	"TestTagsSurvive",
	"TestTheCachesProgramsDoWhatDecideDoesOrMiss",
	"TestTheDaemonsCodeAndMemoryAreLocked",
	"TestTheFenceIsRestored",
	"TestTheLocalPortHasACarrierWhileAnyOtherPortForwards",
	"TestTheLocalPortIsRestored",
	"TestTheUnitsCapabilitiesSufficeAndSystemdIsKeptInformed",
	"TestWhatAFinisherWouldTakeStaysWrapped",
}

// withoutCache lists those that rest only on how the kernel treats interfaces. They are
// spared the cache's programs, which take a guest's daemon seconds to load.
var withoutCache = []string{
	"TestAPatternTakesNothingThatRestsOnTheLocalPort",
	"TestAPatternThatMatchesNothingIsShown",
	"TestAPatternsInterfaceThatCannotOpenStopsNoReloadAndNoStart",
	"TestAPatternsPortThatCannotOpenIsTriedSlowly",
	"TestARemovalEndsWithAPatternsInterface",
	"TestHarmfulOffloadsAreOffWhileANICIsAPort",
	"TestLargeReceiveOffloadIsOffWhileANICIsAPort",
	"TestWhatAGuestSaysBeforeItsFenceIsForgotten",
}

// exactly returns the pattern that matches some tests and no others.
func exactly(tests []string) string { return "^(" + strings.Join(tests, "|") + ")$" }

var testFunction = regexp.MustCompile(`(?m)^func (Test\w+)\(\w+ \*testing\.T\)`)

func testsIn(t *testing.T, folder string) (names []string) {
	t.Helper()
	r := &harness.Rig{T: t}
	for _, file := range harness.Try(filepath.Glob(filepath.Join("../..", folder, "*_test.go"))).In(r) {
		for _, match := range testFunction.FindAllSubmatch(harness.Try(os.ReadFile(file)).In(r), -1) {
			names = append(names, string(match[1]))
		}
	}
	return names
}

func TestListedTestsExist(t *testing.T) {
	existing := testsIn(t, netnsFolder)
	for _, name := range slices.Concat(withCache, withoutCache) {
		if !slices.Contains(existing, name) {
			t.Errorf("%s has no %s", netnsFolder, name)
		}
	}
}

func TestEveryGuestTestHasABoot(t *testing.T) {
	homeless := testsIn(t, guestFolder)
	for _, boot := range boots {
		for _, pattern := range []string{boot.tests, boot.beforeSystemd} {
			if boot.folder == guestFolder && pattern != "" {
				homeless = slices.DeleteFunc(homeless, regexp.MustCompile(pattern).MatchString)
			}
		}
	}
	if len(homeless) > 0 {
		t.Errorf("no boot runs %v", homeless)
	}
}
