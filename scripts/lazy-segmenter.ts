// Put into the screen's bundle for Intl.Segmenter. Ink's packages make several as they load, and
// the first takes 10 ms, but only text that Ink wraps or cuts needs one.

const { Segmenter } = Intl;

class LazySegmenter {
  private readonly given: ConstructorParameters<typeof Segmenter>;
  private made: InstanceType<typeof Segmenter> | undefined;

  constructor(...given: ConstructorParameters<typeof Segmenter>) {
    this.given = given;
  }

  segment(text: string): Intl.Segments {
    this.made ??= new Segmenter(...this.given);
    return this.made.segment(text);
  }
}

export { LazySegmenter as 'Intl.Segmenter' };
