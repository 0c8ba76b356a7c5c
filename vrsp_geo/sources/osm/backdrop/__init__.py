"""The water, parks and railways that maps show behind the streets."""
