# A plant and its orders, for Batchline: a made-up heat-treatment shop. Change it into yours, then:
#
#     batchline solve FILE.yaml --output plan.html
#
# Durations may be typed as 90 (ticks), 1.5h or 1:30. Dates are in the plant's time zone.
name: Heat-treatment shop

clock:
  timeZone: Europe/Berlin
  origin: 2027-03-01 00:00     # tick 0; no order starts before it
  unit: 1min                   # the length of a tick
now: 2027-03-01 06:00          # nothing new starts before this
fullerLoadsPercent: 5          # give up to 5% more time in the shop for fewer machine hours
onTimePercent: 90              # give each order the safety time that it needs for this chance
variation:                     # how work departs from plans; 'batchline plant variation' estimates it
  overrunPercent: 20           # of batches take longer than planned,
  meanOverrunPercent: 15       # on average by this much
  timeBetweenBreakdowns: 400h  # of one machine's running
  repairTime: 3h
  scrapPercent: 1              # of lots lose parts, which are made again

resources:                     # crews, moulds, power: whatever the machines share
  - id: Loader
    supplies:
      - quantity: 1
        weeklyShifts:
          - {days: Mon-Fri, start: "06:00", end: "22:00"}
          - {days: Sat, start: "06:00", end: "14:00"}

stages:                        # routes visit them in any order
  - id: Wash
    # storage: 120             # room for washed parts; with 0 they stay in the washer, and block it
    machines:
      - id: Washer
        capacity: 60           # room in one batch, in the unit of an item's size; 412.5 kg works too
        setup: 10min           # before each batch, where no changeover applies
        weeklyShifts: &two-shifts     # with no shifts and no `available`, it is always open
          - {days: Mon-Fri, start: "06:00", end: "22:00"}
  - id: Harden
    machines:
      - id: Furnace 1
        capacity: 60
        setup: 20min
        setupNeeds: Loader     # so only one furnace is set up at a time
        initialRecipe: 860 C   # what it is set up for now
        runsUnattended: true   # a batch may run on after closing time
        weeklyShifts: *two-shifts
        downtime:
          - {start: 2027-03-03 06:00, end: 2027-03-03 12:00}
      - id: Furnace 2
        capacity: 30
        setup: 20min
        setupNeeds: Loader
        weeklyShifts: *two-shifts
        available:             # open time besides the shifts
          - {start: 2027-03-06 06:00, end: 2027-03-06 14:00}
    changeovers:               # these replace the machine's setup
      - {fromRecipe: 860 C, toRecipe: 930 C, duration: 45min, cost: 20}
      - {fromRecipe: 930 C, toRecipe: 860 C, duration: 1.5h, cost: 30}
  - id: Temper
    machines:
      - id: Oven
        capacity: 80
        setup: 15min
        # power: 45 kW         # while a batch runs; see idlePower and batchCost too
        runsUnattended: true
        weeklyShifts: *two-shifts

items:
  - id: Gear
    size: 2                    # the capacity that one part takes
    holdingCost: 3             # of one part in the shop for one tick
    route:                     # only parts of one recipe share a batch
      - {stage: Wash, duration: 30min, recipe: Rinse}
      - {stage: Harden, duration: 4h, recipe: 930 C, machineDurations: {Furnace 2: 4.5h}}
      - {stage: Temper, duration: 2h, recipe: 180 C, minWait: 15min, maxWait: 8h}
  - id: Shaft
    size: 3
    holdingCost: 2
    route:
      - {stage: Wash, duration: 30min, recipe: Rinse}
      - {stage: Harden, duration: 2.5h, maxDuration: 3h, recipe: 860 C, machines: [Furnace 1]}
      - {stage: Temper, duration: 2h, recipe: 180 C, minWait: 15min}
      - {stage: Temper, duration: 2h, recipe: 180 C, minWait: 1h}     # again, once it has cooled
  - id: Pin                    # a route may skip stages
    route:
      - {stage: Harden, duration: 2h, recipe: 860 C}
      - {stage: Temper, duration: 1.5h, recipe: 180 C}

orders:                        # a due date without a time means the end of that day
  - {id: WO-1001, item: Gear, quantity: 25, due: 2027-03-02 16:00, customFields: {Customer: Adler}}
  - {id: WO-1002, item: Shaft, quantity: 12, due: 2027-03-02 16:00, customFields: {Customer: Berg}}
  - {id: WO-1003, item: Pin, quantity: 20, due: 2027-03-03 12:00}
  - {id: WO-1004, item: Gear, quantity: 40, due: 2027-03-04 16:00, release: 2027-03-02 08:00}
  - {id: WO-1005, item: Shaft, quantity: 30, due: 2027-03-05 12:00}
  - {id: WO-1006, item: Pin, quantity: 50, due: 2027-03-05 16:00, allowLate: true, priority: 2}
  # An order may need others first, which then need no due date:
  # - {id: WO-1007, item: Shaft, quantity: 5, due: 2027-03-08, inputs: [WO-1006]}

# The price of power is the sum of the tariffs that hold. --prices takes a supplier's table.
# tariffs:
#   - {price: 0.14 EUR/kWh}
#   - {price: 0.09 EUR/kWh, weeklyShifts: [{days: Mon-Fri, start: "08:00", end: "20:00"}]}

# Batches that are done, running or pinned never move. Steps count from 0.
# fixedBatches:
#   - machine: Washer
#     start: 2027-03-01 05:30
#     end: 2027-03-01 06:00
#     lots: [{order: WO-1001, step: 0, quantity: 25}]

# A weight for each of actualFlowTime, tardiness, lateOrders, makespan, machineTime, setupTime,
# setupCost, underload, shortfall, leadTime, batchCost and energyCost. The weighted sum is minimised.
objective:
  actualFlowTime: 1
